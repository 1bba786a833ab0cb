//! A sweep's finished points, their differences, and the verdict on them.

use std::collections::BTreeMap;

use anyhow::Result;
use cofail_verdict::Verdict;
use serde::Serialize;

use super::best::{self, Best, Entry};
use super::comparison::{Criterion, Gap, Side};
use super::grid::Method;
use super::measurement::{Measurement, Objections};
use super::points::Sweep;

#[derive(Serialize)]
pub struct Findings<'a> {
    #[serde(skip)]
    pub(super) sweep: &'a Sweep,
    pub(super) points: Vec<Point>,
    /// Only if the workload has a score.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) best: Vec<Best>,
    pub(super) finished: bool,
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
    pub difference: Option<Gap>,
    /// Only if the workload has a score. Without one, `difference` is in reliability.
    #[serde(flatten)]
    pub choice: Option<Choice>,
}

/// The differences that a point's `difference` was chosen from.
#[derive(Serialize)]
pub(super) struct Choice {
    pub difference_in: Criterion,
    /// Under the name of each criterion.
    differences: BTreeMap<&'static str, Option<Gap>>,
}

impl<'a> Findings<'a> {
    pub fn of(sweep: &'a Sweep) -> Result<Self> {
        sweep.at_one_moment(|| Self::read(sweep))
    }

    fn read(sweep: &'a Sweep) -> Result<Self> {
        let grid = &sweep.definition;
        let mut points = Vec::new();
        for point in 0..grid.points() {
            points.extend(Point::read(sweep, point)?);
        }
        let finished =
            points.len() == grid.points() && points.iter().all(|point| sweep.is_complete(&point.measurement));
        let directory = sweep.directory().to_string_lossy().into_owned();
        let entries: Vec<Entry> =
            points.iter().map(|point| Entry { point: point.point, measurement: &point.measurement }).collect();
        let best = best::find(sweep, &entries)?;

        let mut findings = Self { sweep, points, best, finished, verdict: None, directory };
        if grid.method == Method::Emulation {
            findings.verdict = Some(findings.judge());
        }
        Ok(findings)
    }

    /// Whether some emulated point contradicts theory or its twins, at the 99.9% level over all of them.
    pub fn has_contradiction(&self) -> bool {
        !self.objections(|it| it.contradiction).is_empty()
    }

    fn judge(&self) -> Verdict {
        if self.has_contradiction() {
            Verdict::Contradicts
        } else if !self.finished {
            Verdict::Unfinished
        } else if !self.objections(|it| it.doubt).is_empty() {
            Verdict::Inconclusive
        } else {
            Verdict::Agrees
        }
    }

    /// The points that have an objection of one `kind`, each with it.
    pub(super) fn objections(&self, kind: fn(Objections) -> Option<String>) -> Vec<(usize, String)> {
        let of = |point: &Point| Some((point.point, kind(point.measurement.objections(self.points.len()))?));
        self.points.iter().filter_map(of).collect()
    }

    /// How many points have results, but not yet with the trials that an extension asks for.
    pub(super) fn points_to_extend(&self) -> u64 {
        self.count(|measurement| !self.sweep.is_complete(measurement))
    }

    pub(super) fn count(&self, holds: impl Fn(&Measurement) -> bool) -> u64 {
        self.points.iter().filter(|point| holds(&point.measurement)).count() as u64
    }

    pub(super) fn any(&self, holds: impl Fn(&Measurement) -> bool) -> bool {
        self.count(holds) > 0
    }

    pub(super) fn judges_by(&self, criterion: Criterion) -> bool {
        self.any(|measurement| Criterion::of(measurement, self.sweep) == criterion)
    }

    /// Whether reliability is worth showing. It is not where every trial succeeds for want of a deadline.
    pub(super) fn tells_reliability(&self) -> bool {
        self.sweep.scoring.is_none()
            || self.judges_by(Criterion::Reliability)
            || self.any(|point| point.has_unfinished_trials() || point.always_fails())
    }
}

impl Point {
    /// None if it has not been computed yet.
    fn read(sweep: &Sweep, point: usize) -> Result<Option<Self>> {
        let grid = &sweep.definition;
        let Some(ours) = Side::read(sweep, point)? else { return Ok(None) };
        let reference = grid.first_along(point, grid.compared);
        let theirs = if reference == point { None } else { Side::read(sweep, reference)? };

        let mut differences = BTreeMap::new();
        for criterion in Criterion::all(sweep) {
            let gap = theirs.as_ref().map(|theirs| ours.minus(theirs, criterion, sweep)).transpose()?;
            differences.insert(criterion.name(), gap.flatten());
        }
        // One deadline in a pair is enough for its reliabilities to tell something.
        let difference_in = match theirs.map(|theirs| Criterion::of(&theirs.saved.measurement, sweep)) {
            Some(Criterion::Reliability) => Criterion::Reliability,
            _ => Criterion::of(&ours.saved.measurement, sweep),
        };

        let set = (0..grid.axes.len()).map(|axis| (grid.axes[axis].key.clone(), grid.value(point, axis).to_owned()));
        Ok(Some(Self {
            point,
            set: set.collect(),
            measurement: ours.saved.measurement,
            difference: differences[difference_in.name()],
            choice: sweep.scoring.map(|_| Choice { difference_in, differences }),
        }))
    }

    pub fn difference_in(&self, criterion: Criterion) -> Option<Gap> {
        match &self.choice {
            Some(choice) => choice.differences[criterion.name()],
            None => self.difference,
        }
    }
}
