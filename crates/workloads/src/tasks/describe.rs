//! A job of tasks in words and tables, for the terminal and the report.

use cofail_model::scenario::{Failures, Scenario};
use cofail_stats::Means;
use cofail_text::{self as text, count, or_dash, row};

use super::unmoved;

pub fn outline(scenario: &Scenario) -> String {
    let mut parts = vec![
        count(scenario.nodes.len() as u64, "node"),
        count(scenario.tasks.into(), "task"),
        format!("policy {}", scenario.policy.kind.name()),
    ];
    if let Some(group) = scenario.event {
        parts.push(format!("event {}", scenario.groups[group].name));
    }
    if scenario.failures == Failures::Independent {
        parts.push("independent failures".to_owned());
    }
    parts.extend(recurring_failures(scenario));
    if scenario.resubmits {
        parts.push("resubmission".to_owned());
    }
    if let Some(deadline) = scenario.deadline {
        parts.push(format!("deadline {}", text::time(deadline)));
    }
    parts.join(", ")
}

fn recurring_failures(scenario: &Scenario) -> Option<String> {
    let hazards = (!scenario.hazards.is_empty()).then(|| count(scenario.hazards.len() as u64, "hazard"));
    match (&scenario.trace, hazards) {
        (Some(trace), _) if trace.repairs => Some("recorded outages with their repairs".to_owned()),
        (Some(_), Some(hazards)) => Some(format!("recorded crashes without repair in place of {hazards}")),
        (_, hazards) => hazards,
    }
}

pub fn size(scenario: &Scenario) -> String {
    let policy = &scenario.policy;
    let extra = if policy.external.is_some() {
        ", which ask an external policy"
    } else if policy.repeats() {
        ", which reallocate again and again"
    } else if policy.report_time().is_some() {
        ", which all report their queues to each other"
    } else {
        ""
    };
    format!("{} on {}{extra}", count(scenario.tasks.into(), "task"), count(scenario.nodes.len() as u64, "node"))
}

/// One row for each `[[nodes]]` entry.
pub fn node_rows(scenario: &Scenario) -> Vec<Vec<String>> {
    let mut rows = vec![row!["nodes", "class", "tasks", "mean service", "mean own failure"]];
    for entry in scenario.entries() {
        let node = &scenario.nodes[entry[0]];
        rows.push(row![
            scenario.names(entry.iter().copied()),
            node.class.as_deref().unwrap_or("-"),
            entry.iter().map(|&id| scenario.nodes[id].allocation()).sum::<u32>(),
            text::time(node.service().mean()),
            or_dash(node.failure.as_ref(), |law| text::time(law.mean())),
        ]);
    }
    rows
}

/// When a built-in policy first runs, and what it would move.
pub fn first_reallocation(scenario: &Scenario) -> Option<String> {
    let policy = &scenario.policy;
    if policy.external.is_some() {
        return None;
    }
    let at = text::time(policy.trigger()?);
    let moved = count(unmoved::opening_tasks(scenario), "task");
    let rounding = match policy.kind.splits_excess() {
        true => format!(", with rounding \"{}\"", policy.rounding.name()),
        false => String::new(),
    };
    Some(format!("The policy first runs at {at}. On the initial queues it would move {moved}{rounding}."))
}

/// When a trial is cut, if that can happen by the clock.
pub fn horizon(scenario: &Scenario) -> Option<String> {
    let applies = scenario.deadline.is_none() && scenario.cutoff.is_finite();
    applies.then(|| format!("A trial that has not ended by the horizon of {} is cut.", text::time(scenario.cutoff)))
}

/// What cut trials mean for an estimate, if it has any.
pub fn cut_trials(scenario: &Scenario, means: &Means) -> Option<String> {
    let trials = count(means.number("cut").filter(|&trials| trials > 0.0)? as u64, "trial");
    let horizon = format!("at the horizon of {}", text::time(scenario.cutoff));
    let limits = "at the limit on strikes or on losses in a row";
    let (place, remedy) = match scenario.deadline {
        Some(_) => (format!("before the deadline, {limits}"), "Make the tasks shorter, or the deadline"),
        None if scenario.has_recurring_failures() => {
            (format!("{horizon}, or {limits}"), "Make the tasks shorter, set a `deadline`, or raise `horizon`")
        }
        None => (horizon, "Raise `horizon`, or leave it out"),
    };
    Some(format!(
        "The job was not done in {trials} cut {place}, so there is no mean, and the reliability is a lower bound. {remedy}."
    ))
}
