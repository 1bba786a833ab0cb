//! The figures of a run of tasks, and of a simulation.

mod digest;
mod flows;
mod simulation;
mod timeline;

use anyhow::Result;
use cofail_model::scenario::Scenario;
use cofail_report::canvas::{AMBER, RUST, SEA};
use cofail_report::page::Page;
use cofail_report::plot::{self, Mark, Plot};
use cofail_report::run::Figures;
use cofail_report::{bars, system};
use cofail_store::RunStore;
use cofail_text::{self as text, count, or_dash};
use digest::Digest;
use maud::{Markup, html};
pub use simulation::Sample;

use super::{describe, rows};
use cofail_ledger::{Cause, TaskTrial};

pub fn draw(page: &Page, store: &RunStore, trials: u64, asked: &[u64]) -> Result<Figures> {
    let scenario = &*store.run().scenario;
    let digest = Digest::of(store, trials)?;
    let examples = digest.lost_examples.iter().chain(&digest.successful_examples);
    let shown = asked.iter().chain(examples.filter(|index| !asked.contains(index)));
    Ok(Figures {
        distribution: makespans(page, scenario, &digest.sample)?,
        trials: html! {
            h2 { "Trials" }
            @for &index in shown { (one_trial(page, store, index)?) }
            section { "For any other trial: " code { "cofail report DIR --trial INDEX" } }
            h2 { "What cost the lost trials" }
            div.pair { (losses_by_cause(page, scenario, &digest)?) (losses_by_node(page, scenario, &digest)?) }
        },
        system: html! {
            (system::section(page, scenario, &describe::node_rows(scenario))?)
            (moved_tasks(page, scenario, &digest)?)
        },
    })
}

fn makespans(page: &Page, scenario: &Scenario, sample: &[TaskTrial]) -> Result<Markup> {
    let mut emulated: Vec<f64> = sample.iter().filter_map(|trial| trial.result.outcome.makespan).collect();
    let twins: Vec<f64> = sample.iter().filter_map(|trial| trial.result.twin.makespan).collect();
    if emulated.is_empty() {
        let sampled = count(sample.len() as u64, "trial");
        return Ok(html! { section { h3 { "Makespan" } p { "No trial succeeded, in a sample of " (sampled) "." } } });
    }

    emulated.sort_by(f64::total_cmp);
    let range = plot::extent([emulated[0], emulated[emulated.len() * 99 / 100]].into_iter(), 0.03);
    let bins = emulated.len().isqrt().clamp(5, 40);
    let outline = plot::histogram(&emulated, &range, bins);
    let mut plot = Plot::new("makespan (s)", "share of successful trials")
        .with("", SEA, Mark::Band(outline.iter().map(|&(x, share)| (x, [0.0, share])).collect()))
        .with("emulated", SEA, Mark::Line(outline))
        .with("simulated twins", AMBER, Mark::Dashed(plot::histogram(&twins, &range, bins)));

    // A deadline further off than the histogram is wide would squeeze it.
    if let Some(deadline) = scenario.deadline.filter(|&deadline| deadline < 2.0 * range.end - range.start) {
        plot = plot.with("deadline", RUST, Mark::Rule(deadline));
    }
    let successes = count(emulated.len() as u64, "successful trial");
    page.figure("makespan", "Makespan", &format!("{successes}; the last bar holds the slowest 1% too."), plot.svg()?)
}

fn one_trial(page: &Page, store: &RunStore, index: u64) -> Result<Markup> {
    let scenario = &store.run().scenario;
    let Some((trial, timeline)) = rows::trial_with_timeline(store, index)? else { return Ok(html! {}) };
    let title = match trial.result.cause {
        Some(Cause::Cut) => format!("Trial {index}: cut before it was decided"),
        Some(cause) => format!("Trial {index}: lost to {}", cause_in_words(cause, scenario)),
        None => format!("Trial {index}: finished in {}", or_dash(trial.result.outcome.makespan, text::time)),
    };

    let mut caption = format!("{} served.", count(trial.result.outcome.served.into(), "task"));
    if !trial.result.lost.is_empty() {
        let tasks = trial.result.lost.iter().map(|&(_, tasks)| u64::from(tasks)).sum();
        let nodes = scenario.names(trial.result.lost.iter().map(|&(node, _)| node));
        let holders = if scenario.has_recurring_failures() { "lost with these nodes" } else { "left on the dead" };
        caption += &format!(" {} {holders}: {nodes}.", count(tasks, "task"));
    }
    if trial.result.outcome.success() != trial.result.twin.success() {
        caption += " Its simulated twin ended the other way.";
    }
    page.figure(&format!("trial-{index}"), &title, &caption, timeline::svg(scenario, &timeline)?)
}

fn losses_by_cause(page: &Page, scenario: &Scenario, digest: &Digest) -> Result<Markup> {
    if digest.causes.is_empty() {
        return Ok(html! { section { "No trial was lost." } });
    }
    let counts = digest.causes.iter().map(|(&cause, &trials)| (cause_in_words(cause, scenario), trials));
    let caption = "Lost trials, by the first failure that cost a task.";
    page.figure("losses-by-cause", "By cause", caption, bars::ranked(counts.collect(), RUST)?)
}

fn losses_by_node(page: &Page, scenario: &Scenario, digest: &Digest) -> Result<Markup> {
    if digest.losses_by_node.is_empty() {
        return Ok(html! {});
    }
    let counts =
        digest.losses_by_node.iter().map(|(&node, &trials)| (format!("node {}", scenario.nodes[node].name), trials));
    let caption = if scenario.has_recurring_failures() {
        "Trials in which tasks were lost for good on the node, or on their way to it."
    } else {
        "Trials in which the node died with tasks."
    };
    page.figure("losses-by-node", "By node", caption, bars::ranked(counts.collect(), RUST)?)
}

fn moved_tasks(page: &Page, scenario: &Scenario, digest: &Digest) -> Result<Markup> {
    let trials = count(digest.flow_trials, "trial");
    if digest.flows.is_empty() {
        return Ok(html! { section { "No node sent a task to another, in a sample of " (trials) "." } });
    }
    let caption = format!("Tasks sent in a trial, the mean of {trials}.");
    page.figure("flows", "Who sent how many tasks to whom", &caption, flows::svg(scenario, &digest.flows)?)
}

fn cause_in_words(cause: Cause, scenario: &Scenario) -> String {
    match cause {
        Cause::Hazard(hazard) => format!("hazard {}", scenario.hazards[hazard].name),
        Cause::Group(group) => format!("risk group {}", scenario.groups[group].name),
        Cause::OwnFailure => "a node's own failure".to_owned(),
        Cause::Trace => "an outage in the trace".to_owned(),
        Cause::Deadline => "the deadline".to_owned(),
        Cause::Cut => "cut, and so undecided".to_owned(),
    }
}
