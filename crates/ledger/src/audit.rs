//! Checks a closed attempt task by task, and gives its outcome.

use std::ops::Range;

use anyhow::{Result, anyhow, bail, ensure};
use cofail_analysis::outcome::Outcome;
use cofail_model::scenario::Scenario;
use cofail_model::tasks::TaskId;
use cofail_model::{Life, Party, Place, Seconds, no_later};
use cofail_tasks::node::{Lives, What};

use crate::ledger::{Ledger, Loss};
use crate::site::{Site, SiteKey};
use crate::sums::Sums;

/// In a complaint, the name of an end of a link that is not a node.
const NO_NODE: &str = "(none)";

/// How an attempt ended.
#[derive(Clone, Copy)]
pub struct Close {
    pub time: Seconds,
    /// Whether it had more strikes than a trial on daemons may.
    pub is_at_limit: bool,
    /// Whether the scheduler might still have issued tasks again. None of them then counts as lost.
    pub may_reissue: bool,
}

pub struct Audit<'a> {
    pub outcome: Outcome,
    /// Each with how many tasks it cost.
    pub losses: Vec<(Loss<'a>, u32)>,
}

/// Tasks in a row that did not leave a place as often as they entered it.
struct Remainder {
    site: Site,
    tasks: Range<TaskId>,
    /// How often each entered, less how often it left.
    copies: i64,
}

/// Checks that each task was served once, or is lost, or was still to be served when the trial had to end.
pub fn audit<'a>(ledger: &'a Ledger, scenario: &Scenario, close: Close) -> Result<Audit<'a>> {
    let mut outcome = outcome(ledger, scenario)?;
    let remainders = remainders(ledger, scenario);
    if let Some(breach) = remainders.iter().find_map(|remainder| breach(remainder, scenario)) {
        return Err(breach);
    }

    let mut losses = Vec::new();
    for Remainder { site, tasks, .. } in remainders {
        match ledger.loss(site, scenario).filter(|_| !close.may_reissue) {
            Some(loss) => losses.push((loss, tasks.len() as u32)),
            None if close.time >= scenario.horizon() => outcome.is_cut = scenario.deadline.is_none(),
            None if close.is_at_limit => outcome.is_cut = true,
            None => {
                let (sender, _) = names(site.place, scenario);
                bail!("task {} of node {sender} is neither served nor on a dead node", tasks.start);
            }
        }
    }
    Ok(Audit { outcome, losses })
}

/// Adds up what was served, and checks that all of it was within a life of its node, and none after the horizon.
fn outcome(ledger: &Ledger, scenario: &Scenario) -> Result<Outcome> {
    let mut served: u32 = 0;
    let mut last_completion: Seconds = 0.0;
    let mut reissued = 0;
    let mut lives = vec![0; scenario.nodes.len()];
    let mut up_since = vec![Some(0.0); scenario.nodes.len()];
    for &(node, ref record) in ledger.records() {
        match record.what {
            What::Crashed => up_since[node] = None,
            What::Repaired => {
                lives[node] += 1;
                up_since[node] = Some(record.time);
            }
            What::Served => {
                let (name, task) = (&scenario.nodes[node].name, record.first);
                let is_up = up_since[node].is_some_and(|since| no_later(since, record.time));
                ensure!(is_up, "node {name} served task {task} while it was down");
                let limit = ledger.crash_time(node, lives[node]).unwrap_or(f64::INFINITY).min(scenario.horizon());
                ensure!(no_later(record.until, limit), "node {name} served task {task} too late to count");
                served = served.saturating_add(record.count);
                last_completion = last_completion.max(record.until);
            }
            What::Accepted => {
                let (name, task) = (&scenario.nodes[node].name, record.first);
                ensure!(record.lives.to == lives[node], "node {name} accepted task {task}, which was for another life");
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
        copies.add(Site { place: Place::Queue(Party::Node(node)), lives: Lives::FIRST }, &spec.tasks, 1);
    }
    // Each life has a queue of its own, so that no task can outlive a crash in it.
    let mut lives = vec![0; nodes + 1];
    for &(party, ref record) in ledger.records() {
        lives[party] += Life::from(record.what == What::Repaired);
        let Some(movement) = record.movement(Party::from_number(party, nodes), nodes) else { continue };
        let site = |place| match place {
            Place::Queue(owner) => Site { place, lives: Lives { from: 0, to: lives[owner.number(nodes)] } },
            _ => Site { place, lives: record.lives },
        };
        copies.add(site(movement.from), &record.range(), -1);
        if let Some(to) = movement.to {
            copies.add(site(to), &record.range(), 1);
        }
    }
    copies.remainders()
}

/// How many copies of each task are at each place. A range costs the same however many tasks it has.
struct Copies {
    /// By how many a task's copies at a place exceed those of the task before it.
    steps: Sums<(SiteKey, TaskId)>,
}

impl Copies {
    fn add(&mut self, site: Site, tasks: &Range<TaskId>, copies: i64) {
        let place = SiteKey::from(site);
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
                remainders.push(Remainder { site: place.into(), tasks: start..end, copies });
            }
        }
        remainders
    }
}

/// A queue must end empty, since a node records what it still holds. Any other place may keep one copy of a task.
fn breach(remainder: &Remainder, scenario: &Scenario) -> Option<anyhow::Error> {
    let task = remainder.tasks.start;
    let (sender, receiver) = names(remainder.site.place, scenario);
    match (remainder.site.place, remainder.copies) {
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
    use cofail_model::NodeId;
    use cofail_tasks::node::Record;

    use super::*;

    /// A record in the scenario `pair`, whose peer is the other node.
    #[derive(Clone)]
    struct Line {
        node: NodeId,
        what: What,
        tasks: Range<TaskId>,
        lives: Lives,
    }

    const fn line(node: NodeId, what: What, tasks: Range<TaskId>) -> Line {
        Line { node, what, tasks, lives: Lives::FIRST }
    }

    const SENT: [Line; 2] = [line(0, What::Sent, 4..10), line(0, What::Served, 0..4)];
    const SERVED: [Line; 2] = [line(1, What::Accepted, 4..10), line(1, What::Served, 4..10)];

    fn ledger(rule: &str, lines: &[&[Line]]) -> (Scenario, Ledger) {
        let scenario = Scenario::load("pair".as_ref(), &[format!("network.undelivered={rule}")]).unwrap();
        let mut ledger = Ledger::new(&scenario);
        for Line { node, what, tasks, lives } in lines.concat() {
            ledger.enter(node, Record::new(what, 9.0).until(9.0).peer(1 - node).lives(lives).tasks(tasks));
        }
        (scenario, ledger)
    }

    fn settled(rule: &str, lines: &[&[Line]]) -> bool {
        let (scenario, ledger) = ledger(rule, lines);
        ledger.is_at_rest(&scenario)
    }

    fn audited(rule: &str, lines: &[&[Line]]) -> Result<(Outcome, Vec<(NodeId, u32)>)> {
        let (scenario, ledger) = ledger(rule, lines);
        let Audit { outcome, losses } =
            audit(&ledger, &scenario, Close { time: 10.0, is_at_limit: false, may_reissue: false })?;
        Ok((outcome, losses.iter().map(|(loss, tasks)| (loss.node(), *tasks)).collect()))
    }

    #[test]
    fn an_attempt_settles_only_when_no_live_node_can_get_a_task() {
        assert!(!settled("return", &[&SENT]) && !settled("return", &[&SERVED]));
        assert!(settled("return", &[&SERVED, &SENT]));
        let receiver_dies = [line(1, What::Crashed, 0..0)];
        assert!(settled("strand", &[&SENT, &receiver_dies]) && !settled("return", &[&SENT, &receiver_dies]));
    }

    #[test]
    fn a_batch_stays_unaccepted_when_its_sender_takes_it_back() {
        let unaccepted = |lines: &[&[Line]]| ledger("return", lines).1.unaccepted().len();
        assert_eq!(unaccepted(&[&SERVED, &SENT]), 0);
        assert_eq!(unaccepted(&[&SENT, &[line(0, What::TookBack, 4..10)]]), 1);
        assert_eq!(unaccepted(&[&SENT, &SERVED, &SENT]), 1);
    }

    #[test]
    fn lost_tasks_are_on_a_named_dead_node() {
        let both_die = [line(0, What::Crashed, 0..0), line(1, What::Crashed, 0..0)];
        assert_eq!(audited("strand", &[&SENT, &both_die]).unwrap().1, [(1, 6)]);
        assert_eq!(audited("return", &[&SENT, &both_die]).unwrap().1, [(0, 6)]);
        assert_eq!(audited("return", &[&SENT, &SERVED]).unwrap().0, Outcome::new(10, 10, 9.0));
    }

    #[test]
    fn a_batch_is_for_one_life_and_a_node_serves_only_while_it_is_up() {
        let crash = [line(1, What::Crashed, 0..0)];
        let repair = [line(1, What::Repaired, 0..0)];
        assert_eq!(audited("strand", &[&SENT, &crash, &repair]).unwrap().1, [(1, 6)]);

        let in_next_life = SERVED.map(|line| Line { lives: Lives { from: 0, to: 1 }, ..line });
        let error = audited("strand", &[&SENT, &crash, &repair, &in_next_life]).err().unwrap().to_string();
        assert!(error.contains("exactly once"), "{error}");
        let error = audited("strand", &[&SENT, &crash, &repair, &SERVED]).err().unwrap().to_string();
        assert!(error.contains("for another life"), "{error}");
        let error = audited("strand", &[&SENT, &crash, &SERVED]).err().unwrap().to_string();
        assert!(error.contains("while it was down"), "{error}");
    }

    /// `fast` dies with tasks 7 to 9, and the scheduler issues them to its next life. Then it records the `ending`.
    fn audited_over_two_lives(holding: Range<TaskId>, ending: &[(What, Range<TaskId>)]) -> Result<Outcome> {
        let first_life = [SERVED[0].clone(), line(1, What::Served, 4..7), line(1, What::Holding, holding.clone())];
        let outage = [line(1, What::Crashed, 0..0), line(1, What::Repaired, 0..0)];
        let (scenario, mut ledger) = ledger("strand", &[&SENT, &first_life, &outage]);
        let (scheduler, next_life) = (Party::Scheduler.number(2), Lives { from: 0, to: 1 });
        ledger.enter(1, Record::new(What::Recovered, 9.0).peer(1).tasks(holding.clone()));
        ledger.enter(scheduler, Record::new(What::Sent, 9.0).peer(1).lives(next_life).tasks(holding));
        for (what, tasks) in ending {
            ledger.enter(1, Record::new(*what, 9.0).until(9.0).peer(scheduler).lives(next_life).tasks(tasks.clone()));
        }
        Ok(audit(&ledger, &scenario, Close { time: 10.0, is_at_limit: false, may_reissue: false })?.outcome)
    }

    #[test]
    fn a_task_that_is_doubled_or_lost_between_two_lives_fails_the_audit() {
        use What::{Accepted, Served};
        let outcome = audited_over_two_lives(7..10, &[(Accepted, 7..10), (Served, 7..10)]).unwrap();
        assert_eq!(outcome, Outcome { reissued: 3, ..Outcome::new(10, 10, 9.0) });

        for (holding, ending, complaint) in [
            // The count is right here, but both lives have served task 6, and none task 9.
            (7..10, vec![(Accepted, 7..10), (Served, 6..9)], "task 6 more often"),
            (6..10, vec![(Accepted, 6..10), (Served, 6..10)], "task 6 more often"),
            (7..10, vec![(Accepted, 7..10), (Accepted, 7..10), (Served, 7..10), (Served, 7..10)], "exactly once"),
            (7..10, vec![(Accepted, 7..10), (Served, 7..9)], "task 9 vanished"),
            (7..10, vec![], "neither served nor on a dead node"),
            // Task 9 has outlived the crash in the queue.
            (7..9, vec![(Accepted, 7..9), (Served, 7..10)], "task 9 vanished"),
        ] {
            let error = audited_over_two_lives(holding, &ending).unwrap_err().to_string();
            assert!(error.contains(complaint), "{error}");
        }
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
