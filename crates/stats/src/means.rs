//! What a workload measures beside reliability, for code that does not know the workload.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

/// Numbers under their JSON keys, in the workload's order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Means(IndexMap<String, Option<f64>>);

impl Means {
    pub fn with(mut self, key: &str, value: Option<f64>) -> Self {
        self.0.insert(key.to_owned(), value);
        self
    }

    /// None if there was no trial to take it from.
    pub fn number(&self, key: &str) -> Option<f64> {
        *self.0.get(key)?
    }
}
