//! The best point of a sweep whose workload has a score.
//!
//! Points with a deadline and points without are ranked apart, because one without is reliable for free.

use std::cmp::Ordering;

use anyhow::Result;
use serde::Serialize;

use super::comparison::{Criterion, Gap, Side};
use super::measurement::Measurement;
use super::points::Sweep;

#[derive(Serialize)]
pub(super) struct Best {
    /// It is the best of the points that are judged by this.
    pub by: Criterion,
    /// None if each of them has unfinished trials.
    pub point: Option<usize>,
    pub runner_up: Option<usize>,
    /// Over the runner-up.
    pub lead: Option<Gap>,
    /// The score, if that broke a tie.
    pub lead_in: Criterion,
    /// A point that is more reliable, but does not compete because it has unfinished trials.
    pub passed_over: Option<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub point: usize,
    pub measurement: &'a Measurement,
}

/// One for each criterion that some of the `entries` are judged by.
pub(super) fn find(sweep: &Sweep, entries: &[Entry]) -> Result<Vec<Best>> {
    let Some(scoring) = sweep.scoring else { return Ok(Vec::new()) };
    let mut found = Vec::new();
    for by in Criterion::all(sweep) {
        let field: Vec<Entry> =
            entries.iter().copied().filter(|entry| Criterion::of(entry.measurement, sweep) == by).collect();
        if !field.is_empty() {
            found.push(Best::among(&field, by, Criterion::Score(scoring.score.key), sweep)?);
        }
    }
    Ok(found)
}

impl Best {
    fn among(field: &[Entry], by: Criterion, score: Criterion, sweep: &Sweep) -> Result<Self> {
        let competes =
            |entry: &Entry| !entry.measurement.has_unfinished_trials() && by.value(entry.measurement).is_some();
        let (mut ranked, others): (Vec<Entry>, Vec<Entry>) = field.iter().copied().partition(competes);
        ranked.sort_by(|left, right| better_first(left, right, by).then_with(|| better_first(left, right, score)));

        if by == score && !ranked.iter().all(|entry| entry.measurement.always_fails()) {
            ranked.retain(|entry| !entry.measurement.always_fails());
        }

        let winner = ranked.first();
        let runner_up = ranked.get(1);
        let mut best = Self {
            by,
            point: winner.map(|entry| entry.point),
            runner_up: runner_up.map(|entry| entry.point),
            lead: None,
            lead_in: by,
            passed_over: more_reliable(&others, winner),
        };
        if let (Some(winner), Some(runner_up)) = (winner, runner_up)
            && let (Some(ours), Some(theirs)) = (Side::read(sweep, winner.point)?, Side::read(sweep, runner_up.point)?)
        {
            if better_first(winner, runner_up, by).is_eq() {
                best.lead_in = score;
            }
            best.lead = ours.minus(&theirs, best.lead_in, sweep)?;
        }
        Ok(best)
    }
}

/// One that lacks the value comes last.
fn better_first(left: &Entry, right: &Entry, criterion: Criterion) -> Ordering {
    let value = |entry: &Entry| criterion.value(entry.measurement).unwrap_or(f64::NEG_INFINITY);
    value(right).total_cmp(&value(left))
}

/// The most reliable of `others`, if it is more so than the `winner`.
fn more_reliable(others: &[Entry], winner: Option<&Entry>) -> Option<usize> {
    let to_beat = winner.map_or(Some(0.0), |winner| winner.measurement.reliability())?;
    let most = others.iter().min_by(|left, right| better_first(left, right, Criterion::Reliability))?;
    (most.measurement.reliability()? > to_beat).then_some(most.point)
}
