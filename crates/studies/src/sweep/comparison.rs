//! One point against another: by reliability, or by the workload's score.

use anyhow::Result;
use cofail_stats::{Difference, Pairs};
use cofail_store::SavedPoint;
use serde::Serialize;

use super::measurement::Measurement;
use super::points::Sweep;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Criterion {
    Reliability,
    /// With the score's key.
    Score(&'static str),
}

impl Criterion {
    /// What a point is judged by. Its reliability says little without a deadline, and theory may not give it.
    pub fn of(measurement: &Measurement, sweep: &Sweep) -> Self {
        // Where theory can only tell that a deadline is out of reach, that point must not be the best of its own kind.
        let has_reliability =
            measurement.sampled().is_some() || measurement.reliability().is_some_and(|chance| chance > 0.0);
        match sweep.scoring {
            Some(scoring) if measurement.deadline.is_none() || !has_reliability => Self::Score(scoring.score.key),
            _ => Self::Reliability,
        }
    }

    /// All that the points of a sweep can be compared by.
    pub fn all(sweep: &Sweep) -> Vec<Self> {
        [Self::Reliability].into_iter().chain(sweep.scoring.map(|scoring| Self::Score(scoring.score.key))).collect()
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Reliability => "reliability",
            Self::Score(key) => key,
        }
    }

    pub fn value(self, measurement: &Measurement) -> Option<f64> {
        match self {
            Self::Reliability => measurement.reliability(),
            Self::Score(key) => measurement.mean(key),
        }
    }
}

impl Serialize for Criterion {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

/// One point's value minus another's.
#[derive(Clone, Copy, Serialize)]
pub(super) struct Gap {
    pub mean: f64,
    /// Theory has none for a score, or for an approximation.
    pub ci95: Option<[f64; 2]>,
}

impl From<Difference> for Gap {
    fn from(Difference { mean, ci95 }: Difference) -> Self {
        Self { mean, ci95: Some(ci95) }
    }
}

/// A saved point with its number.
pub(super) struct Side {
    pub point: usize,
    pub saved: SavedPoint<Measurement>,
}

impl Side {
    /// None if it has not been computed yet.
    pub fn read(sweep: &Sweep, point: usize) -> Result<Option<Self>> {
        Ok(sweep.point(point)?.map(|saved| Self { point, saved }))
    }

    /// Paired, over the trials that both have, or else by theory. None if either lacks the value.
    pub fn minus(&self, other: &Self, criterion: Criterion, sweep: &Sweep) -> Result<Option<Gap>> {
        let (ours, theirs) = (&self.saved.measurement, &other.saved.measurement);
        let (Some(our_value), Some(their_value)) = (criterion.value(ours), criterion.value(theirs)) else {
            return Ok(None);
        };
        let (Some(our_sample), Some(their_sample)) = (ours.sampled(), theirs.sampled()) else {
            let unsure = Gap { mean: our_value - their_value, ci95: None };
            return Ok(Some(exact_difference(ours, theirs, criterion).map_or(unsure, Gap::from)));
        };
        let difference = match criterion {
            Criterion::Reliability => {
                let trials = our_sample.trials.min(their_sample.trials);
                Some(Pairs::of_bits(&self.saved.successes, &other.saved.successes, trials).difference())
            }
            Criterion::Score(_) => {
                let their_slowdowns = sweep.slowdowns(other.point, their_sample.trials)?;
                sweep.slowdowns(self.point, our_sample.trials)?.difference_of_reciprocals(&their_slowdowns)
            }
        };
        Ok(difference.map(Gap::from))
    }
}

fn exact_difference(ours: &Measurement, theirs: &Measurement, criterion: Criterion) -> Option<Difference> {
    if criterion != Criterion::Reliability || ours.is_approximate() || theirs.is_approximate() {
        return None;
    }
    Some(Difference::between(ours.prediction()?, theirs.prediction()?))
}
