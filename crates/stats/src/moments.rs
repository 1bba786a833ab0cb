//! The mean of a sample that is seen one value at a time, and its interval.

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::estimate::Z95;

/// From so many values on, Student's law is as good as the normal one.
const MANY: u64 = 10_000;

/// Welford's sums, which lose nothing where the spread is tiny beside the mean.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Moments {
    count: u64,
    mean: f64,
    squared_deviations: f64,
}

impl Moments {
    #[inline]
    pub fn add(&mut self, value: f64) {
        self.count += 1;
        let deviation = value - self.mean;
        self.mean += deviation / self.count as f64;
        self.squared_deviations += deviation * (value - self.mean);
    }

    pub fn count(self) -> u64 {
        self.count
    }

    pub fn mean(self) -> Option<f64> {
        (self.count > 0).then_some(self.mean)
    }

    /// The standard deviation. It takes two values.
    pub fn sd(self) -> Option<f64> {
        (self.count > 1).then(|| (self.squared_deviations / (self.count - 1) as f64).sqrt())
    }

    /// It takes two values.
    pub fn standard_error(self) -> Option<f64> {
        let count = self.count as f64;
        (self.count > 1).then(|| (self.squared_deviations / (count - 1.0) / count).sqrt())
    }

    /// Student's interval.
    pub fn ci95(self) -> Option<[f64; 2]> {
        let error = self.standard_error()?;
        let quantile = student_quantile(self.count)?;
        Some([self.mean - quantile * error, self.mean + quantile * error])
    }

    /// Like `ci95`, for values that are known to lie between `least` and `most`.
    pub fn ci95_within(self, least: f64, most: f64) -> Option<[f64; 2]> {
        self.ci95().map(|[low, high]| [low.max(least.min(self.mean)), high.min(most.max(self.mean))])
    }
}

/// The standard errors in half the 95% interval of a mean of `count` values. It takes two.
pub(crate) fn student_quantile(count: u64) -> Option<f64> {
    match count {
        0 | 1 => None,
        MANY.. => Some(Z95),
        _ => Some(StudentsT::new(0.0, 1.0, (count - 1) as f64).ok()?.inverse_cdf(0.975)),
    }
}

impl FromIterator<f64> for Moments {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut moments = Self::default();
        values.into_iter().for_each(|value| moments.add(value));
        moments
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_is_students_even_far_from_zero() {
        let moments: Moments = [1.0, 2.0, 3.0, 6.0].map(|value| 1e9 + value).into_iter().collect();
        let [low, high] = moments.ci95().unwrap();
        assert!((low - 1e9 + 0.4374).abs() < 1e-3 && (high - 1e9 - 6.4374).abs() < 1e-3, "{low} {high}");
        assert_eq!(Moments::from_iter([1.0]).ci95(), None);
    }
}
