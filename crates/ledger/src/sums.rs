//! Sums by key, of changes that nearly all cancel.

use std::collections::hash_map::Entry;
use std::hash::Hash;

use foldhash::HashMap;

/// Keeps only the sums that are not zero, and so stays small.
pub struct Sums<K>(HashMap<K, i64>);

impl<K: Copy + Hash + Eq> Sums<K> {
    pub fn new() -> Self {
        Self(HashMap::default())
    }

    pub fn add(&mut self, key: K, change: i64) {
        match self.0.entry(key) {
            Entry::Occupied(sum) if *sum.get() == -change => _ = sum.remove(),
            Entry::Vacant(_) if change == 0 => {}
            entry => *entry.or_default() += change,
        }
    }

    pub fn get(&self, key: K) -> i64 {
        self.0.get(&key).copied().unwrap_or(0)
    }

    /// In no particular order.
    pub fn iter(&self) -> impl Iterator<Item = (K, i64)> {
        self.0.iter().map(|(&key, &sum)| (key, sum))
    }
}
