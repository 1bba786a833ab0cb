//! A scenario in words and tables, for the terminal and the report.

use cofail_model::scenario::{Failures, Scenario};
use cofail_text as text;
use cofail_text::{count, or_dash, row};

/// One line that says what a scenario is.
pub fn title(scenario: &Scenario) -> String {
    format!("{}: {}", scenario.name, outline(scenario))
}

pub fn outline(scenario: &Scenario) -> String {
    let mut parts = vec![count(scenario.nodes.len() as u64, "node"), count(scenario.tasks.into(), "task")];
    parts.push(format!("policy {}", scenario.policy.kind.name()));
    parts.extend(scenario.event.map(|group| format!("event {}", scenario.groups[group].name)));
    parts.extend((scenario.failures == Failures::Independent).then(|| "independent failures".to_owned()));
    parts.extend(scenario.resubmits.then(|| "resubmission".to_owned()));
    parts.extend(scenario.deadline.map(|deadline| format!("deadline {}", text::time(deadline))));
    parts.join(", ")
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
            text::time(node.service.mean()),
            or_dash(node.failure.as_ref(), |law| text::time(law.mean())),
        ]);
    }
    rows
}

pub fn group_rows(scenario: &Scenario) -> Vec<Vec<String>> {
    let rows = scenario.groups.iter().map(|group| {
        let hit = group.members.iter().map(|(_, hit)| hit).sum::<f64>() / group.members.len() as f64;
        let members = scenario.names(group.members.iter().map(|&(node, _)| node));
        row![group.name, members, text::number(group.probability), text::number(hit), text::time(group.time.mean())]
    });
    std::iter::once(row!["risk group", "members", "probability", "mean hit", "mean time"]).chain(rows).collect()
}
