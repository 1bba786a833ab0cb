//! The result of a run, as JSON, in words and as a report.

use std::fmt::{Display, Formatter};
use std::path::PathBuf;

use anyhow::Result;
use cofail_report::page::Page;
use cofail_report::run::Headline;
use cofail_stats::{Baseline, Difference, Estimate, Means, Pairs, Theory};
use cofail_store::RunStore;
use cofail_testbed::Incident;
use cofail_text::{self as text, count, or_dash, percent};
use cofail_verdict::{Comparison, Evidence, Judgement, MakespanCheck, ServedCheck, allowance};
use cofail_workloads::{Clock, Estimates, Findings, Workload};
use serde::Serialize;

use super::precision;
use crate::wording;

const UNTESTED_THEORY: &str = "Theory's exact makespan is not tested, because trials are cut or seldom meet all that it \
    counts. Where the two differ, go by theory.";
const LOGICAL_CLOCK: &str = "Time went from strike to strike on a logical clock: ranks really met and moved their \
                             checkpoints, but what that costs in time is the scenario's.";

#[derive(Serialize)]
pub struct Summary {
    pub theory: Option<Theory>,
    pub baseline: Baseline,
    /// The twins of the emulated trials.
    pub simulated: Estimate<Means>,
    pub emulated: Emulated,
    pub against_twins: Pairs,
    /// Only on a logical clock, where every trial should be just like its twin.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unlike_twins: Option<u64>,
    pub makespan_check: MakespanCheck,
    pub served_check: ServedCheck,
    #[serde(flatten)]
    pub judgement: Judgement,
    pub incidents: Vec<Incident>,
    pub remarks: Vec<String>,
    pub directory: String,
    #[serde(skip)]
    title: String,
    #[serde(skip)]
    clock: Clock,
    #[serde(skip)]
    precision: Option<String>,
    #[serde(skip)]
    findings: Findings,
    #[serde(skip)]
    workload: Box<dyn Workload>,
}

#[derive(Serialize)]
pub struct Emulated {
    #[serde(flatten)]
    pub estimate: Estimate<Means>,
    pub invalid: u64,
    pub twin_agreement: Option<f64>,
    /// The one that most trials ran at. None on a logical clock.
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
        let clock = workload.on_daemons()?.clock();
        let mut comparison = Comparison::default();
        let Estimates { emulated: estimate, twins } =
            workload.on_daemons()?.tally(store, &mut |trial| comparison.add(trial))?;

        let mut clock_uncertainty = 0.0_f64;
        let mut detections = Vec::new();
        store.each_trial(|trial| {
            clock_uncertainty = clock_uncertainty.max(trial.timing.speedup.wall_seconds(trial.timing.lateness.clocks));
            detections.extend(trial.timing.detections);
        })?;

        let mut baseline = run.baseline.clone();
        let theory = baseline.theory_of_means.take().or(baseline.theory().map(Theory::from));
        let unlike_twins = (clock == Clock::Logical).then_some(comparison.unlike);
        let allowance = allowance(clock, run.scenario.has_real_work());
        let makespan_check = comparison.makespan_check(allowance, baseline.exact_makespan);
        let served_check = comparison.served_check(allowance);
        let judgement = if precision::goal(run, &estimate) > estimate.trials {
            Judgement::unfinished()
        } else {
            Judgement::of(&Evidence {
                emulated: estimate.with_means(()),
                undecided: comparison.undecided,
                baseline: Some(&baseline),
                twins: comparison.successes,
                unlike: unlike_twins,
                makespan: Some(makespan_check),
                served: Some(served_check),
            })
        };
        Ok(Self {
            findings: workload.findings(&estimate, Some(&twins), theory.as_ref()),
            precision: precision::in_words(run, &estimate),
            theory,
            baseline,
            simulated: twins,
            emulated: Emulated {
                estimate,
                invalid: store.invalid_attempts()?,
                twin_agreement: comparison.agreement(),
                speedup: store.usual_speedup()?.filter(|_| clock == Clock::Scaled),
                clock_uncertainty,
                detection: Detection::of(detections),
            },
            against_twins: comparison.successes,
            unlike_twins,
            makespan_check,
            served_check,
            judgement,
            clock,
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
        let cautions: Vec<String> = self.findings.gaps.iter().cloned().chain(self.warning()).collect();
        let method: Vec<String> = self.method().into_iter().filter(|line| !cautions.contains(line)).collect();
        let headline = Headline {
            outline: self.workload.outline(),
            verdict: self.judgement.verdict.name(),
            why: &self.judgement.why,
            cautions,
            rows: self.rows(),
            method: method.join(" "),
            trials,
            can_be_late: self.clock == Clock::Scaled,
        };
        cofail_report::run::write(page, store, &headline, &figures)
    }

    fn rows(&self) -> Vec<Vec<String>> {
        if let Some(rows) = &self.findings.headline {
            return rows.clone();
        }
        let measures = self.workload.measures();
        let baseline_label = if self.baseline.theory().is_some() { "theory" } else { "simulated apart" };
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
        let mut lines = self.pace();
        lines.extend(self.differences());
        lines.extend(emulated.detection.as_ref().map(Detection::in_words));
        lines.extend(self.precision.clone());
        lines.extend(self.workload.remarks(&emulated.estimate.means));
        lines.extend(self.warning());
        lines.extend(self.limits_of_theory());
        lines.extend(self.remarks.iter().cloned());
        if !self.remarks.is_empty() && self.clock == Clock::Scaled {
            lines.push(format!("The daemons' clocks were known to within {}.", rough_time(emulated.clock_uncertainty)));
        }
        lines
    }

    fn pace(&self) -> Vec<String> {
        let Emulated { ref estimate, speedup, invalid, twin_agreement, .. } = self.emulated;
        let (trials, invalid) = (count(estimate.trials, "trial"), count(invalid, "invalid attempt"));
        let rest = format!("{invalid} repeated. Twin agreement: {}.", or_dash(twin_agreement, percent));
        match self.clock {
            Clock::Scaled => vec![format!("{trials} at {}× speed, {rest}", or_dash(speedup, text::number))],
            Clock::Logical => vec![format!("{trials}, {rest}"), LOGICAL_CLOCK.to_owned()],
        }
    }

    fn differences(&self) -> Vec<String> {
        let mut lines = Vec::new();
        if self.emulated.estimate.trials > 0 {
            let gap = wording::difference(self.against_twins.difference());
            lines.push(format!("Emulated minus twins, with its paired 95% interval: {gap}."));
        }
        if let Some(Difference { mean, ci95 }) = self.makespan_check.difference {
            let [low, high] = ci95.map(signed_percent);
            let pairs = count(self.makespan_check.pairs, "successful pair");
            lines.push(format!("The same for the makespan, over {pairs}: {} ({low} to {high}).", signed_percent(mean)));
        }
        if let Some(theory) = self.makespan_check.theory {
            let gap = signed_percent(theory.difference);
            lines.push(format!("The makespan without a deadline, against exact theory: {gap}."));
        } else if self.theory.as_ref().is_some_and(|theory| theory.exact && theory.means.number("makespan").is_some()) {
            lines.push(UNTESTED_THEORY.to_owned());
        }
        lines
    }

    fn warning(&self) -> Option<String> {
        self.findings.warning.as_ref().map(|warning| format!("Warning: {warning}."))
    }

    fn limits_of_theory(&self) -> Vec<String> {
        let mut lines = Vec::new();
        if let Some(what) = &self.baseline.beyond_theory {
            // A workload's own table has no row for the baseline.
            let value = match self.findings.headline {
                Some(_) => format!(": a reliability of {}", wording::with_error(self.baseline.prediction)),
                None => String::new(),
            };
            lines.push(format!(
                "Theory does not cover {what}, so the comparison is with the simulator, on other draws{value}."
            ));
        }
        let assumptions = self.theory.as_ref().and_then(|theory| theory.assumes.as_ref());
        lines.extend(assumptions.map(|assumptions| format!("On theory: {assumptions}")));
        lines
    }
}

impl Display for Summary {
    fn fmt(&self, f: &mut Formatter) -> std::fmt::Result {
        writeln!(f, "{}\n\n{}", self.title, text::table(&self.rows()))?;
        for rows in &self.findings.tables {
            writeln!(f, "{}", text::table(rows))?;
        }
        writeln!(f, "{}", self.method().join("\n"))?;
        if !self.incidents.is_empty() {
            let faults = count(self.incidents.len() as u64, "fault");
            writeln!(f, "The testbed had {faults} of its own, listed in the report. No trial was lost to that.")?;
        }
        writeln!(f, "{}", self.judgement.why)
    }
}

/// What rounds to nothing has no minus sign.
fn signed_percent(share: f64) -> String {
    format!("{:+.2}%", (1e4 * share).round() / 100.0 + 0.0)
}

fn rough_time(seconds: f64) -> String {
    text::time(text::significant(seconds, 2))
}
