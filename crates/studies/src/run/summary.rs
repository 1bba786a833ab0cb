//! The result of a run, as JSON, in words and as a report.

use std::fmt::{Display, Formatter};
use std::path::PathBuf;

use anyhow::Result;
use cofail_report::page::Page;
use cofail_report::run::Headline;
use cofail_stats::{Baseline, Estimate, Means, Pairs, Theory};
use cofail_store::RunStore;
use cofail_testbed::Incident;
use cofail_text::{self as text, count, or_dash, percent};
use cofail_workloads::{Estimates, Workload};
use serde::Serialize;

use super::verdict::Judgement;
use crate::wording;

#[derive(Serialize)]
pub struct Summary {
    pub theory: Option<Theory>,
    pub baseline: Baseline,
    /// The twins of the emulated trials.
    pub simulated: Estimate<Means>,
    pub emulated: Emulated,
    pub against_twins: Pairs,
    #[serde(flatten)]
    pub judgement: Judgement,
    pub incidents: Vec<Incident>,
    pub remarks: Vec<String>,
    pub directory: String,
    #[serde(skip)]
    title: String,
    #[serde(skip)]
    workload: Box<dyn Workload>,
}

#[derive(Serialize)]
pub struct Emulated {
    #[serde(flatten)]
    pub estimate: Estimate<Means>,
    pub invalid: u64,
    pub twin_agreement: Option<f64>,
    /// The one that most trials ran at.
    pub speedup: Option<f64>,
    /// The most, in wall seconds, by which a daemon's clock may have been misjudged.
    pub clock_uncertainty: f64,
    /// Only with real kills.
    pub detection: Option<Detection>,
}

/// Wall seconds from a crash until a peer had found it out.
#[derive(Serialize)]
pub struct Detection {
    count: u64,
    median: f32,
    p99: f32,
    max: f32,
}

impl Detection {
    fn of(mut times: Vec<f32>) -> Option<Self> {
        times.sort_by(f32::total_cmp);
        let max = *times.last()?;
        let count = times.len();
        Some(Self { count: count as u64, median: times[count / 2], p99: times[count * 99 / 100], max })
    }

    fn in_words(&self) -> String {
        let median = rough_time(self.median.into());
        let max = rough_time(self.max.into());
        let detections = count(self.count, "detection");
        format!("Peers found a killed process in {median} at the median and {max} at most ({detections}).")
    }
}

impl Summary {
    pub fn of(store: &RunStore) -> Result<Self> {
        store.at_one_moment(|| Self::read(store))
    }

    fn read(store: &RunStore) -> Result<Self> {
        let run = store.run();
        let workload = cofail_workloads::of(&run.scenario);
        let Estimates { emulated: estimate, twins } = workload.on_daemons()?.tally(store)?;

        let mut pairs = Pairs::default();
        let mut clock_uncertainty = 0.0_f64;
        let mut detections = Vec::new();
        store.each_trial(|trial| {
            pairs.add(trial.success, trial.twin_success);
            clock_uncertainty = clock_uncertainty.max(trial.timing.speedup.wall_seconds(trial.timing.lateness.clocks));
            detections.extend(trial.timing.detections);
        })?;

        let judgement = if run.settings.goal(&estimate) > estimate.trials {
            Judgement::unfinished()
        } else {
            Judgement::of(&estimate, &run.baseline, pairs)
        };
        let alike = pairs.trials - pairs.differing();
        Ok(Self {
            theory: run.baseline.theory().map(Theory::from),
            baseline: run.baseline.clone(),
            simulated: twins,
            emulated: Emulated {
                estimate,
                invalid: store.invalid_attempts()?,
                twin_agreement: (pairs.trials > 0).then(|| alike as f64 / pairs.trials as f64),
                speedup: store.usual_speedup()?,
                clock_uncertainty,
                detection: Detection::of(detections),
            },
            against_twins: pairs,
            judgement,
            incidents: store.incidents()?,
            remarks: store.remarks()?,
            directory: store.directory().to_string_lossy().into_owned(),
            title: wording::title(&run.scenario),
            workload,
        })
    }

    /// Writes `report.html` and `figures/`, with the `asked` trials in full before the usual examples.
    pub fn write_report(&self, store: &RunStore, asked: &[u64]) -> Result<PathBuf> {
        let page = Page::new(store.directory());
        let trials = self.emulated.estimate.trials;
        let figures = self.workload.on_daemons()?.figures(&page, store, trials, asked)?;
        let headline = Headline {
            outline: self.workload.outline(),
            verdict: self.judgement.verdict.name(),
            why: &self.judgement.why,
            rows: self.rows(),
            method: self.method().join(" "),
            trials,
        };
        cofail_report::run::write(page, store, &headline, &figures)
    }

    fn rows(&self) -> Vec<Vec<String>> {
        let measures = self.workload.measures();
        let baseline_label = if self.theory.is_some() { "theory" } else { "simulated apart" };
        vec![
            wording::heading(measures),
            wording::prediction_row(baseline_label, self.baseline.prediction),
            wording::estimate_row("simulated", &self.simulated, measures),
            wording::estimate_row("emulated", &self.emulated.estimate, measures),
        ]
    }

    /// How the figures were measured, a sentence or two a line.
    fn method(&self) -> Vec<String> {
        let emulated = &self.emulated;
        let mut lines = vec![format!(
            "{} at {}× speed, {} repeated. Twin agreement: {}.",
            count(emulated.estimate.trials, "trial"),
            or_dash(emulated.speedup, text::number),
            count(emulated.invalid, "invalid attempt"),
            or_dash(emulated.twin_agreement, percent),
        )];
        if emulated.estimate.trials > 0 {
            let gap = wording::difference(self.against_twins.difference());
            lines.push(format!("Emulated minus twins, with its paired 95% interval: {gap}."));
        }
        if let Some(detection) = &emulated.detection {
            lines.push(detection.in_words());
        }
        lines.extend(self.workload.remarks(&emulated.estimate.means, Some(&self.simulated.means)));
        if let Some(what) = &self.baseline.beyond_theory {
            lines.push(format!(
                "Theory does not cover {what}, so the comparison is with the simulator, on other draws."
            ));
        }
        if !self.remarks.is_empty() {
            lines.extend(self.remarks.iter().cloned());
            lines.push(format!("The daemons' clocks were known to within {}.", rough_time(emulated.clock_uncertainty)));
        }
        lines
    }
}

impl Display for Summary {
    fn fmt(&self, f: &mut Formatter) -> std::fmt::Result {
        writeln!(f, "{}\n\n{}\n{}", self.title, text::table(&self.rows()), self.method().join("\n"))?;
        if !self.incidents.is_empty() {
            let faults = count(self.incidents.len() as u64, "fault");
            writeln!(f, "The testbed had {faults} of its own, listed in the report. No trial was lost to that.")?;
        }
        writeln!(f, "{}", self.judgement.why)
    }
}

fn rough_time(seconds: f64) -> String {
    text::time(text::significant(seconds, 2))
}
