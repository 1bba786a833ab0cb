//! Checks a closed attempt task by task, and gives its outcome.

use std::collections::BTreeMap;
use std::ops::Range;

use anyhow::{Result, anyhow, bail, ensure};
use cofail_analysis::outcome::Outcome;
use cofail_model::scenario::Scenario;
use cofail_model::tasks::TaskId;
use cofail_model::{NodeId, Party, Place, Seconds, no_later};
use cofail_tasks::node::What;

use crate::ledger::Ledger;
use crate::place_key::PlaceKey;
use crate::sums::Sums;

/// In a complaint, the name of an end of a link that is not a node.
const NO_NODE: &str = "(none)";

pub struct Audit {
    pub outcome: Outcome,
    /// The dead nodes that hold tasks, and how many.
    pub lost: BTreeMap<NodeId, u32>,
}

/// Tasks in a row that did not leave a place as often as they entered it.
struct Remainder {
    place: Place,
    tasks: Range<TaskId>,
    /// How often each entered, less how often it left.
    copies: i64,
}

/// Checks that each task was served once, or is on a dead node, or was still to be served at the deadline.
pub fn audit(ledger: &Ledger, scenario: &Scenario, closed_at: Seconds) -> Result<Audit> {
    let outcome = outcome(ledger, scenario)?;
    let remainders = remainders(ledger, scenario);
    if let Some(breach) = remainders.iter().find_map(|remainder| breach(remainder, scenario)) {
        return Err(breach);
    }

    let mut lost = BTreeMap::new();
    for Remainder { place, tasks, .. } in remainders {
        match ledger.lost_on(place, scenario) {
            Some(node) => *lost.entry(node).or_default() += tasks.len() as u32,
            None if closed_at >= scenario.horizon() => {}
            None => {
                let (sender, _) = names(place, scenario);
                bail!("task {} of node {sender} is neither served nor on a dead node", tasks.start);
            }
        }
    }
    Ok(Audit { outcome, lost })
}

/// Adds up what was served, and checks that none of it was after its node's crash or the deadline.
fn outcome(ledger: &Ledger, scenario: &Scenario) -> Result<Outcome> {
    let mut served: u32 = 0;
    let mut last_completion: Seconds = 0.0;
    let mut reissued = 0;
    for &(node, ref record) in ledger.records() {
        match record.what {
            What::Served => {
                let limit = ledger.crash_time(node).unwrap_or(f64::INFINITY).min(scenario.horizon());
                ensure!(
                    no_later(record.until, limit),
                    "node {} served task {} too late to count",
                    scenario.nodes[node].name,
                    record.first
                );
                served = served.saturating_add(record.count);
                last_completion = last_completion.max(record.until);
            }
            What::Recovered => reissued += u64::from(record.count),
            _ => {}
        }
    }
    Ok(Outcome { reissued, ..Outcome::new(scenario.tasks, served, last_completion) })
}

/// What is left at each place after the allocation and every movement.
fn remainders(ledger: &Ledger, scenario: &Scenario) -> Vec<Remainder> {
    let nodes = scenario.nodes.len();
    let mut copies = Copies { steps: Sums::new() };
    for (node, spec) in scenario.nodes.iter().enumerate() {
        copies.add(Place::Queue(Party::Node(node)), &spec.tasks, 1);
    }
    for (party, record) in ledger.records() {
        let Some(movement) = record.movement(Party::from_number(*party, nodes), nodes) else { continue };
        copies.add(movement.from, &record.range(), -1);
        if let Some(to) = movement.to {
            copies.add(to, &record.range(), 1);
        }
    }
    copies.remainders()
}

/// How many copies of each task are at each place. A range costs the same however many tasks it has.
struct Copies {
    /// By how many a task's copies at a place exceed those of the task before it.
    steps: Sums<(PlaceKey, TaskId)>,
}

impl Copies {
    fn add(&mut self, place: Place, tasks: &Range<TaskId>, copies: i64) {
        let place = PlaceKey::from(place);
        self.steps.add((place, tasks.start), copies);
        self.steps.add((place, tasks.end), -copies);
    }

    /// The steps of a place add up to zero, so no remainder runs on into the next place.
    fn remainders(&self) -> Vec<Remainder> {
        let mut steps: Vec<_> = self.steps.iter().collect();
        steps.sort_unstable();

        let mut remainders = Vec::new();
        let mut copies = 0;
        for pair in steps.windows(2) {
            let ((place, start), step) = pair[0];
            let ((_, end), _) = pair[1];
            copies += step;
            if copies != 0 {
                remainders.push(Remainder { place: place.into(), tasks: start..end, copies });
            }
        }
        remainders
    }
}

/// A queue must end empty, since a node records what it still holds. Any other place may keep one copy of a task.
fn breach(remainder: &Remainder, scenario: &Scenario) -> Option<anyhow::Error> {
    let task = remainder.tasks.start;
    let (sender, receiver) = names(remainder.place, scenario);
    match (remainder.place, remainder.copies) {
        (Place::Queue(_), ..=0) => {
            Some(anyhow!("node {sender} served or passed on task {task} more often than it got it"))
        }
        (Place::Queue(_), _) => Some(anyhow!("task {task} vanished on node {sender}")),
        (_, 1) => None,
        _ => Some(anyhow!("task {task} did not arrive exactly once from node {sender} at node {receiver}")),
    }
}

/// Whose tasks those at `place` are, and whom they are for.
fn names(place: Place, scenario: &Scenario) -> (&str, &str) {
    let nodes = &scenario.nodes;
    let name = |party: Party| nodes.get(party.number(nodes.len())).map_or(NO_NODE, |node| node.name.as_str());
    match place {
        Place::Queue(party) => (name(party), NO_NODE),
        Place::Link { from, to } => (name(from), name(Party::Node(to))),
        Place::LeftOn(node) => (name(Party::Node(node)), NO_NODE),
    }
}

#[cfg(test)]
mod tests {
    use cofail_tasks::node::Record;

    use super::*;

    /// A record in the scenario `pair`, whose peer is the other node.
    #[derive(Clone)]
    struct Line {
        node: NodeId,
        what: What,
        tasks: Range<TaskId>,
    }

    const fn line(node: NodeId, what: What, tasks: Range<TaskId>) -> Line {
        Line { node, what, tasks }
    }

    const SENT: [Line; 2] = [line(0, What::Sent, 4..10), line(0, What::Served, 0..4)];
    const SERVED: [Line; 2] = [line(1, What::Accepted, 4..10), line(1, What::Served, 4..10)];

    fn ledger(rule: &str, lines: &[&[Line]]) -> (Scenario, Ledger) {
        let scenario = Scenario::load("pair".as_ref(), &[format!("network.undelivered={rule}")]).unwrap();
        let mut ledger = Ledger::new(&scenario);
        for Line { node, what, tasks } in lines.concat() {
            ledger.enter(node, Record::new(what, 9.0).until(9.0).peer(1 - node).tasks(tasks));
        }
        (scenario, ledger)
    }

    fn settled(rule: &str, lines: &[&[Line]]) -> bool {
        let (scenario, ledger) = ledger(rule, lines);
        ledger.is_settled(&scenario)
    }

    fn audited(rule: &str, lines: &[&[Line]]) -> Result<Audit> {
        let (scenario, ledger) = ledger(rule, lines);
        audit(&ledger, &scenario, 10.0)
    }

    #[test]
    fn an_attempt_settles_only_when_no_live_node_can_get_a_task() {
        assert!(!settled("return", &[&SENT]) && !settled("return", &[&SERVED]));
        assert!(settled("return", &[&SERVED, &SENT]));
        let receiver_dies = [line(1, What::Crashed, 0..0)];
        assert!(settled("strand", &[&SENT, &receiver_dies]) && !settled("return", &[&SENT, &receiver_dies]));
    }

    #[test]
    fn lost_tasks_are_on_a_named_dead_node() {
        let both_die = [line(0, What::Crashed, 0..0), line(1, What::Crashed, 0..0)];
        assert_eq!(audited("strand", &[&SENT, &both_die]).unwrap().lost, [(1, 6)].into());
        assert_eq!(audited("return", &[&SENT, &both_die]).unwrap().lost, [(0, 6)].into());
        assert_eq!(audited("return", &[&SENT, &SERVED]).unwrap().outcome, Outcome::new(10, 10, 9.0));
    }

    #[test]
    fn every_kind_of_breach_fails_the_audit() {
        let breaches: [(&[Line], &str); 5] = [
            (&[line(1, What::Accepted, 4..10), line(1, What::Served, 4..9)], "task 9 vanished on node fast"),
            (
                &[line(1, What::Accepted, 4..10), line(1, What::Served, 4..9), line(1, What::Served, 4..5)],
                "task 4 more often",
            ),
            (
                &[SERVED[0].clone(), SERVED[1].clone(), line(0, What::TookBack, 5..6), line(0, What::Served, 5..6)],
                "exactly once",
            ),
            (&[line(1, What::Accepted, 4..10), line(1, What::Holding, 4..10)], "neither served nor on a dead node"),
            (&[], "neither served nor on a dead node"),
        ];
        for (lines, complaint) in breaches {
            let error = audited("return", &[&SENT, lines]).err().unwrap().to_string();
            assert!(error.contains(complaint), "{error}");
        }
    }
}
