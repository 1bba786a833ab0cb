//! The least and the greatest of some values.

pub struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let empty = Self { low: f64::MAX, high: f64::MIN };
        values.into_iter().fold(empty, |range, value| Self { low: range.low.min(value), high: range.high.max(value) })
    }

    /// As in "from -0.010 to +0.250".
    pub fn signed(&self) -> String {
        format!("from {:+.3} to {:+.3}", self.low, self.high)
    }
}
