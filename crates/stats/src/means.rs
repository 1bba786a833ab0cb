//! What a workload measures beside reliability, for code that does not know the workload.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// Numbers, their intervals and tables of them, under their JSON keys, in the workload's order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Means(IndexMap<String, Value>);

impl Means {
    /// The fields of a struct.
    pub fn of(fields: impl Serialize) -> Self {
        let text = serde_json::to_string(&fields).expect("means have only text for keys");
        serde_json::from_str(&text).expect("means are a struct")
    }

    pub fn with(mut self, key: &str, value: Option<f64>) -> Self {
        self.0.insert(key.to_owned(), value.into());
        self
    }

    /// None if there was no trial to take it from. A key such as `time.lost` looks into a table.
    pub fn number(&self, key: &str) -> Option<f64> {
        self.find(key, "")?.as_f64()
    }

    /// The 95% interval of a number.
    pub fn interval(&self, key: &str) -> Option<[f64; 2]> {
        let ends = self.find(key, "_ci95")?;
        Some([ends.get(0)?.as_f64()?, ends.get(1)?.as_f64()?])
    }

    /// Fails if `key` has something other than a number or null, as in a damaged file.
    pub fn check(&self, key: &str) -> serde_json::Result<()> {
        self.find(key, "").map_or(Ok(()), |value| Option::<f64>::deserialize(value).map(drop))
    }

    fn find(&self, key: &str, suffix: &str) -> Option<&Value> {
        match key.split_once('.') {
            Some((table, inner)) => self.0.get(&format!("{table}{suffix}"))?.get(inner),
            None => self.0.get(&format!("{key}{suffix}")),
        }
    }
}
