//! A scenario as it was understood.

use std::collections::BTreeSet;
use std::sync::Arc;

use cofail_model::scenario::Scenario;
use cofail_report::system::{TRACE_REPLACES_HAZARDS, group_rows, hazard_rows};
use cofail_text::{command_line, table};

use crate::answer::Answer;
use crate::wording::{self, warn};

const HAZARDS_SHOWN: usize = 20;

pub fn check(scenario: &Arc<Scenario>) -> Answer {
    let workload = cofail_workloads::of(scenario);
    warn(&*workload);
    let details = workload.details();

    let mut parts = vec![wording::title(scenario) + "\n", table(&details.node_rows)];
    if !scenario.hazards.is_empty() {
        parts.push(table(&hazard_rows(scenario, HAZARDS_SHOWN)));
        parts.extend(scenario.trace.as_ref().map(|_| format!("{TRACE_REPLACES_HAZARDS}\n")));
    }
    if !scenario.groups.is_empty() {
        parts.push(table(&group_rows(scenario)));
    }
    for words in scenario.programs().collect::<BTreeSet<_>>() {
        parts.push(format!("It runs `{}`, given --allow-commands.", command_line(words)));
    }
    parts.extend(details.sentences);
    Answer { json: details.json, text: parts.join("\n") }
}
