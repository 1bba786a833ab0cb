//! A wait for failures whose rate changes in steps.

use crate::time::Seconds;

/// The stretches are in order. The first starts at 0, and the last has no end.
#[derive(Clone, Debug, PartialEq)]
pub struct Piecewise(pub Vec<Stretch>);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stretch {
    pub start: Seconds,
    /// The mean of the exponential law that holds from there on.
    pub mean: Seconds,
}

impl Piecewise {
    /// The cumulative hazard: how many failures are expected by `time`.
    pub(super) fn hazard(&self, time: Seconds) -> f64 {
        self.with_lengths().map(|(stretch, length)| (time - stretch.start).clamp(0.0, length) / stretch.mean).sum()
    }

    /// The inverse of `hazard`.
    pub(super) fn time_at(&self, mut hazard: f64) -> Seconds {
        for (stretch, length) in self.with_lengths() {
            if hazard * stretch.mean < length {
                return stretch.start + hazard * stretch.mean;
            }
            hazard -= length / stretch.mean;
        }
        f64::INFINITY
    }

    /// The area under the survival function from `time` on. From 0, that is the mean.
    pub(super) fn excess(&self, time: Seconds) -> Seconds {
        let mut excess = 0.0;
        let mut surviving = (-self.hazard(time)).exp();
        for (stretch, length) in self.with_lengths() {
            let left = length - (time - stretch.start).clamp(0.0, length);
            let failing = -(-left / stretch.mean).exp_m1();
            excess += surviving * failing * stretch.mean;
            surviving *= 1.0 - failing;
        }
        excess
    }

    fn with_lengths(&self) -> impl Iterator<Item = (&Stretch, Seconds)> {
        let ends = self.0.iter().skip(1).map(|next| next.start).chain([f64::INFINITY]);
        self.0.iter().zip(ends).map(|(stretch, end)| (stretch, end - stretch.start))
    }
}
