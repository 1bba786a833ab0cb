//! Results in words and in the cells of tables, the same in every study.

use std::sync::Arc;

use cofail_model::scenario::Scenario;
use cofail_stats::{Difference, Estimate, Means, Prediction};
use cofail_text::{or_dash, row};
use cofail_workloads::{Measure, Workload};

/// One line that says what a scenario is.
pub fn title(scenario: &Arc<Scenario>) -> String {
    format!("{}: {}", scenario.name, cofail_workloads::of(scenario).outline())
}

pub fn warn(workload: &dyn Workload) {
    if let Some(warning) = workload.warning() {
        tracing::warn!("{warning}");
    }
}

pub fn heading(measures: &[Measure]) -> Vec<String> {
    let mut heading = row!["", "reliability", "95% interval"];
    heading.extend(measures.iter().map(|measure| measure.key.to_owned()));
    heading
}

pub fn prediction_row(label: &str, Prediction { reliability, error }: Prediction) -> Vec<String> {
    row![label, probability(reliability), interval([(reliability - error).max(0.0), (reliability + error).min(1.0)])]
}

pub fn estimate_row(label: &str, estimate: &Estimate<Means>, measures: &[Measure]) -> Vec<String> {
    [row![label], estimate_cells(estimate, measures)].concat()
}

pub fn estimate_cells(estimate: &Estimate<Means>, measures: &[Measure]) -> Vec<String> {
    let mut cells = row![or_dash(estimate.reliability, probability), interval(estimate.ci95)];
    cells.extend(measures.iter().map(|measure| or_dash(estimate.means.number(measure.key), measure.show)));
    cells
}

pub fn probability(value: f64) -> String {
    format!("{value:.4}")
}

fn interval([low, high]: [f64; 2]) -> String {
    format!("{low:.4} to {high:.4}")
}

pub fn difference(Difference { mean, ci95: [low, high] }: Difference) -> String {
    format!("{mean:+.4} ({low:+.4} to {high:+.4})")
}

pub fn with_error(theory: Prediction) -> String {
    format!("{:.4} ± {:.4}", theory.reliability, theory.error)
}
