//! A sweep's finished points, their differences, and the verdict on them.

use std::collections::BTreeMap;

use anyhow::Result;
use cofail_stats::{Difference, Pairs};
use cofail_store::SavedPoint;
use cofail_text::count;
use cofail_workloads::Measure;
use serde::Serialize;

use super::grid::Method;
use super::points::{Measurement, Sweep};
use crate::run::verdict::{MATTERS, Verdict, contradicts_twins};

#[derive(Serialize)]
pub struct Findings<'a> {
    #[serde(skip)]
    pub(super) sweep: &'a Sweep,
    pub(super) points: Vec<Point>,
    finished: bool,
    /// Only under emulation.
    verdict: Option<Verdict>,
    directory: String,
}

#[derive(Serialize)]
pub(super) struct Point {
    pub point: usize,
    pub set: BTreeMap<String, String>,
    #[serde(flatten)]
    pub measurement: Measurement,
    /// From the point that has the compared key's first value.
    pub difference: Option<Difference>,
}

impl<'a> Findings<'a> {
    pub fn of(sweep: &'a Sweep) -> Result<Self> {
        let grid = &sweep.definition;
        let mut points = Vec::new();
        for point in 0..grid.points() {
            points.extend(Point::read(sweep, point)?);
        }
        let finished =
            points.len() == grid.points() && points.iter().all(|point| sweep.is_complete(&point.measurement));
        let directory = sweep.directory().to_string_lossy().into_owned();

        let mut findings = Self { sweep, points, finished, verdict: None, directory };
        if grid.method == Method::Emulation {
            findings.verdict = Some(findings.judge());
        }
        Ok(findings)
    }

    /// Whether some emulated point contradicts theory or its twins, at the 99.9% level over all of them.
    pub fn has_contradiction(&self) -> bool {
        self.points.iter().any(|point| point.is_contradiction(self.points.len()))
    }

    fn judge(&self) -> Verdict {
        if self.has_contradiction() {
            Verdict::Contradicts
        } else if !self.finished {
            Verdict::Unfinished
        } else if self.inconclusive_points() > 0 {
            Verdict::Inconclusive
        } else {
            Verdict::Agrees
        }
    }

    fn inconclusive_points(&self) -> u64 {
        self.points.iter().filter(|point| point.is_inconclusive()).count() as u64
    }

    /// How many points have results, but not yet with the trials that an extension asks for.
    pub(super) fn points_to_extend(&self) -> u64 {
        self.points.iter().filter(|point| !self.sweep.is_complete(&point.measurement)).count() as u64
    }

    pub(super) fn measures(&self) -> &'static [Measure] {
        cofail_workloads::of(&self.sweep.base).measures()
    }

    /// How the figures were measured, and what is wrong with them.
    pub(super) fn method(&self) -> String {
        let grid = &self.sweep.definition;
        let reference = grid.reference();
        let trials = count(grid.settings.trials, "trial");
        let to_extend = self.points_to_extend();
        let mut sentences = vec![match grid.method {
            Method::Theory => format!("Differences are from {reference}, with 95% intervals."),
            _ if to_extend > 0 => format!(
                "The extension to {trials} a point has {} to go. Differences are from {reference}, with paired 95% \
                 intervals, over the trials that both points have.",
                count(to_extend, "point")
            ),
            _ => format!(
                "{trials} a point, on the same draws. Differences are from {reference}, with paired 95% intervals."
            ),
        }];
        if self.points.len() < grid.points() {
            sentences.push(format!("Only {} of {} points are done.", self.points.len(), grid.points()));
        }

        let inconclusive = self.inconclusive_points();
        if self.has_contradiction() {
            sentences.push("Some point contradicts theory or its twins at the 99.9% level.".to_owned());
        } else if inconclusive > 0 {
            sentences.push(format!(
                "The check of the testbed is inconclusive at {}: the trials do not rule out a difference of {MATTERS} \
                 from the twins.",
                count(inconclusive, "point")
            ));
        }
        sentences.join(" ")
    }
}

impl Point {
    /// None if it has not been computed yet.
    fn read(sweep: &Sweep, point: usize) -> Result<Option<Self>> {
        let grid = &sweep.definition;
        let Some(saved) = sweep.point(point)? else { return Ok(None) };
        let reference = grid.first_along(point, grid.compared);
        let difference = match sweep.point(reference)? {
            Some(other) if reference != point => difference(&saved, &other),
            _ => None,
        };
        let set = (0..grid.axes.len()).map(|axis| (grid.axes[axis].key.clone(), grid.value(point, axis).to_owned()));
        Ok(Some(Self { point, set: set.collect(), measurement: saved.measurement, difference }))
    }

    /// As one of so many `tests`.
    fn is_contradiction(&self, tests: usize) -> bool {
        let Measurement { theory, emulated, against_twins, .. } = &self.measurement;
        if let (Some(emulated), Some(theory)) = (emulated, theory)
            && emulated.contradicts(*theory, tests)
        {
            return true;
        }
        against_twins.is_some_and(|twins| contradicts_twins(twins, tests))
    }

    fn is_inconclusive(&self) -> bool {
        let twins = match (self.measurement.against_twins, &self.measurement.emulated) {
            (Some(twins), _) => twins,
            // Where the twins were not saved, there may at least be too few trials.
            (None, Some(emulated)) => Pairs { trials: emulated.trials, ..Pairs::default() },
            (None, None) => return false,
        };
        !twins.rules_out(MATTERS)
    }
}

/// Paired, over the trials that both have, or else by theory.
fn difference(ours: &SavedPoint<Measurement>, theirs: &SavedPoint<Measurement>) -> Option<Difference> {
    if let (Some(our_sample), Some(their_sample)) = (ours.measurement.sampled(), theirs.measurement.sampled()) {
        let trials = our_sample.trials.min(their_sample.trials);
        return Some(Pairs::of_bits(&ours.successes, &theirs.successes, trials).difference());
    }
    Some(Difference::between(ours.measurement.theory?, theirs.measurement.theory?))
}
