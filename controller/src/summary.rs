//! The result of a run, as JSON and in words.

use cofail_analysis::outcome::Tally;
use cofail_stats::Difference;
type Estimate = cofail_stats::Estimate<cofail_analysis::outcome::TaskMeans>;
use std::fmt::{Display, Formatter};

use anyhow::Result;
use cofail_stats::{Pairs, Prediction};
use cofail_testbed::Incident;
use cofail_text as text;
use cofail_text::{count, or_dash, percent, row};
use serde::Serialize;

use crate::baseline::Baseline;
use crate::store::Store;
use crate::verdict::Judgement;

#[derive(Serialize)]
pub struct Summary {
    pub theory: Option<Prediction>,
    pub baseline: Baseline,
    /// The twins of the emulated trials.
    pub simulated: Estimate,
    pub emulated: Emulated,
    pub against_twins: Pairs,
    #[serde(flatten)]
    pub judgement: Judgement,
    pub incidents: Vec<Incident>,
    pub remarks: Vec<String>,
    pub directory: String,
}

#[derive(Serialize)]
pub struct Emulated {
    #[serde(flatten)]
    pub estimate: Estimate,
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
        let (count, max) = (times.len(), *times.last()?);
        Some(Self { count: count as u64, median: times[count / 2], p99: times[count * 99 / 100], max })
    }
}

impl Summary {
    pub fn of(store: &Store) -> Result<Self> {
        let (mut emulated, mut twins, mut pairs) = (Tally::default(), Tally::default(), Pairs::default());
        let (mut clock_uncertainty, mut detections) = (0.0f64, Vec::new());
        store.each_trial(|trial| {
            clock_uncertainty = clock_uncertainty.max(trial.timing.lateness.clocks / trial.timing.speedup);
            detections.extend(trial.timing.detections);
            emulated.add(trial.outcome);
            twins.add(trial.twin);
            pairs.add(trial.outcome.success(), trial.twin.success());
            Ok(())
        })?;
        let run = store.run();
        let estimate = emulated.estimate(run.scenario.tasks);
        let judgement = match run.settings.goal(&estimate) > estimate.trials {
            true => Judgement::unfinished(),
            false => Judgement::of(&estimate, &run.baseline, pairs),
        };
        let twin_agreement =
            (pairs.trials > 0).then(|| (pairs.trials - pairs.differing()) as f64 / pairs.trials as f64);
        Ok(Self {
            theory: run.baseline.theory(),
            baseline: run.baseline.clone(),
            simulated: twins.estimate(run.scenario.tasks),
            emulated: Emulated {
                estimate,
                invalid: store.invalid()?,
                twin_agreement,
                speedup: store.usual_speedup()?,
                clock_uncertainty,
                detection: Detection::of(detections),
            },
            against_twins: pairs,
            judgement,
            incidents: store.incidents()?,
            remarks: store.remarks()?,
            directory: store.directory().to_string_lossy().into_owned(),
        })
    }

    pub fn rows(&self) -> Vec<Vec<String>> {
        let (simulated, emulated) = (&self.simulated, &self.emulated.estimate);
        vec![
            heading(),
            prediction_row(if self.theory.is_some() { "theory" } else { "simulated apart" }, self.baseline.prediction),
            estimate_row("simulated", simulated),
            estimate_row("emulated", emulated),
        ]
    }

    /// How the figures were measured, a sentence or two a line.
    pub fn method(&self) -> Vec<String> {
        let Emulated { estimate, invalid, twin_agreement, speedup, clock_uncertainty, detection } = &self.emulated;
        let (trials, repeated) = (count(estimate.trials, "trial"), count(*invalid, "invalid attempt"));
        let (speedup, agreement) = (or_dash(*speedup, text::number), or_dash(*twin_agreement, percent));
        let mut lines =
            vec![format!("{trials} at {speedup}× speed, {repeated} repeated. Twin agreement: {agreement}.")];
        if estimate.trials > 0 {
            let gap = difference(self.against_twins.difference());
            lines.push(format!("Emulated minus twins, with its paired 95% interval: {gap}."));
        }
        let wall = |seconds: f64| text::time(text::significant(seconds, 2));
        if let Some(Detection { count: times, median, max, .. }) = *detection {
            let (median, max, times) = (wall(median.into()), wall(max.into()), count(times, "detection"));
            lines.push(format!("Peers found a killed process in {median} at the median and {max} at most ({times})."));
        }
        let stretch = estimate.means.makespan.zip(self.simulated.means.makespan).map(|(ours, twins)| ours / twins);
        if let Some(stretch) = stretch.filter(|stretch| !(0.8..1.25).contains(stretch)) {
            let stretch = text::significant(stretch, 2);
            lines
                .push(format!("The mean makespan is {stretch} times the twins'. The verdict is on reliability alone."));
        }
        lines.extend(repeated_work(estimate));
        let beyond = self.baseline.beyond_theory.iter();
        lines.extend(beyond.map(|what| {
            format!("Theory does not cover {what}, so the comparison is with the simulator, on other draws.")
        }));
        lines.extend(self.remarks.iter().cloned());
        if !self.remarks.is_empty() {
            lines.push(format!("The daemons' clocks were known to within {}.", wall(*clock_uncertainty)));
        }
        lines
    }
}

impl Display for Summary {
    fn fmt(&self, f: &mut Formatter) -> std::fmt::Result {
        writeln!(f, "{}\n{}", text::table(&self.rows()), self.method().join("\n"))?;
        if !self.incidents.is_empty() {
            let faults = count(self.incidents.len() as u64, "fault");
            writeln!(f, "The testbed had {faults} of its own, listed in the report. No trial was lost to that.")?;
        }
        writeln!(f, "{}", self.judgement.why)
    }
}

pub fn heading() -> Vec<String> {
    row!["", "reliability", "95% interval", "served", "makespan"]
}

pub fn prediction_row(label: &str, Prediction { reliability, error }: Prediction) -> Vec<String> {
    row![label, probability(reliability), interval([(reliability - error).max(0.0), (reliability + error).min(1.0)])]
}

pub fn estimate_row(label: &str, estimate: &Estimate) -> Vec<String> {
    let (served, makespan) = (or_dash(estimate.means.served, percent), or_dash(estimate.means.makespan, text::time));
    row![label, or_dash(estimate.reliability, probability), interval(estimate.ci95), served, makespan]
}

pub fn probability(value: f64) -> String {
    format!("{value:.4}")
}

pub fn interval([low, high]: [f64; 2]) -> String {
    format!("{low:.4} to {high:.4}")
}

pub fn difference(Difference { mean, ci95: [low, high] }: Difference) -> String {
    format!("{mean:+.4} ({low:+.4} to {high:+.4})")
}

pub fn with_error(theory: Prediction) -> String {
    format!("{:.4} ± {:.4}", theory.reliability, theory.error)
}

pub fn repeated_work(estimate: &Estimate) -> Option<String> {
    let mean = estimate.means.reissued.filter(|&tasks| tasks > 0.0)?;
    Some(format!("Repeated work: {} tasks a trial were issued again, on average.", text::number(mean)))
}
