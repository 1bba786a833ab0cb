//! What a workload measures beside reliability, for code that does not know the workload.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// Values under their JSON keys, in the workload's order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Means(IndexMap<String, Value>);

impl Means {
    pub fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.0.insert(key.to_owned(), value.into());
        self
    }

    /// None if there was no trial to take it from.
    pub fn number(&self, key: &str) -> Option<f64> {
        self.0.get(key)?.as_f64()
    }
}
