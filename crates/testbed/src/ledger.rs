//! Where each task is, from the daemons' records alone.
//!
//! One node's records come in order, but different nodes' in any order. Counts tell when an attempt is settled, and the
//! audit then checks it task by task.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;
use std::hash::Hash;
use std::ops::Range;

use anyhow::{Result, bail, ensure};
use cofail_analysis::outcome::Outcome;
use cofail_model::draws::Purpose;
use cofail_model::node::{Record, What};
use cofail_model::scenario::{Scenario, Undelivered};
use cofail_model::tasks::TaskId;
use cofail_model::{NodeId, Seconds, no_later};
use foldhash::HashMap;

pub struct Ledger {
    pub records: Vec<(NodeId, Record)>,
    /// Who sent a notice or a queue report to every peer, when, and in which round.
    pub signals: Vec<(NodeId, Seconds, Purpose, u32)>,
    held: Vec<i64>,
    pub crashed: Vec<Option<Seconds>>,
    /// How many live nodes hold tasks.
    busy: usize,
    /// Tasks sent from one node to another that neither has queued since.
    under_way: HashMap<(u32, u32), i64>,
}

pub struct Audit {
    pub outcome: Outcome,
    /// The dead nodes that hold tasks, and how many.
    pub lost: BTreeMap<NodeId, u32>,
}

/// Tasks that enter (+1) or leave (-1) a place: a link from one node to another, a node (from itself to itself), or
/// what a node was left with (from it to limbo). The scheduler counts as a node.
type Movement = ((u32, u32), Range<TaskId>, i64);

fn movements(node: NodeId, record: &Record, nodes: usize) -> impl Iterator<Item = Movement> + use<> {
    let (me, peer, tasks) = (node as u32, record.peer, record.range());
    let (scheduler, limbo) = (nodes as u32, nodes as u32 + 1);
    let (from, to) = match record.what {
        What::Served => (Some((me, me)), None),
        What::Holding => (Some((me, me)), Some((me, limbo))),
        What::Sent => (Some((me, me)), Some((me, peer))),
        What::Accepted => (Some((peer, me)), Some((me, me))),
        What::TookBack => (Some((me, peer)), Some((me, me))),
        What::Recovered => (Some((me, peer)), Some((scheduler, scheduler))),
        What::Crashed | What::Heard | What::Reported | What::Triggered => (None, None),
    };
    [(from, -1), (to, 1)].into_iter().filter_map(move |(place, sign)| Some((place?, tasks.clone(), sign)))
}

impl Ledger {
    pub fn new(scenario: &Scenario) -> Self {
        let held: Vec<i64> = scenario.nodes.iter().map(|node| node.allocation().into()).collect();
        let busy = held.iter().filter(|&&tasks| tasks > 0).count();
        Self {
            records: Vec::new(),
            signals: Vec::new(),
            crashed: vec![None; held.len()],
            held,
            busy,
            under_way: HashMap::default(),
        }
    }

    pub fn enter(&mut self, node: NodeId, record: Record) {
        let is_busy = |ledger: &Self| {
            usize::from(ledger.held.get(node).is_some_and(|&held| held > 0 && ledger.crashed[node].is_none()))
        };
        self.busy -= is_busy(self);
        if record.what == What::Crashed {
            self.crashed[node] = Some(record.time);
            self.signals.push((node, record.time, Purpose::NoticeJitter, 0));
        } else if record.what == What::Reported {
            let round = self.signals.iter().rfind(|signal| signal.0 == node).map_or(0, |last| last.3 + 1);
            self.signals.push((node, record.time, Purpose::ReportJitter, round));
        }
        for ((from, to), _, sign) in movements(node, &record, self.held.len()) {
            let change = sign * i64::from(record.count);
            if from == to {
                // The scheduler passes on at once whatever it takes.
                self.held.get_mut(from as NodeId).into_iter().for_each(|held| *held += change);
            } else {
                add(&mut self.under_way, (from, to), change);
            }
        }
        self.busy += is_busy(self);
        self.records.push((node, record));
    }

    pub fn is_idle(&self) -> bool {
        self.busy == 0
    }

    /// A link whose tasks a live node is still to queue.
    pub fn open_link(&self, scenario: &Scenario) -> Option<[NodeId; 2]> {
        let open = |(&link, &tasks): (&(u32, u32), &i64)| {
            (tasks < 0 || self.grave(link, scenario).is_none()).then_some([link.0 as NodeId, link.1 as NodeId])
        };
        self.under_way.iter().find_map(open)
    }

    /// Whether every task is served or on a dead node.
    pub fn is_settled(&self, scenario: &Scenario) -> bool {
        self.is_idle() && self.open_link(scenario).is_none()
    }

    /// The dead node that keeps whatever is left at a place, if one does.
    fn grave(&self, (from, to): (u32, u32), scenario: &Scenario) -> Option<NodeId> {
        let (from, to, is_dead) =
            (from as NodeId, to as NodeId, |party: NodeId| self.crashed.get(party).is_none_or(Option::is_some));
        let stays = from == scenario.scheduler()
            || (scenario.network.undelivered == Undelivered::Strand && to != scenario.limbo());
        let (keeper, recoverable) = (if stays { to } else { from }, scenario.resubmits && self.crashed.contains(&None));
        (is_dead(to) && is_dead(keeper) && !recoverable).then_some(keeper)
    }

    /// Checks that each task was served once, or is on a dead node, or was still to be served at the deadline.
    pub fn audit(&self, scenario: &Scenario, closed_at: Seconds) -> Result<Audit> {
        let name = |node: u32| scenario.nodes.get(node as NodeId).map_or("(none)", |node| &node.name);
        let (mut served, mut last_completion, mut reissued) = (0u32, 0.0f64, 0);
        let mut left_over: Vec<((u32, u32), Range<TaskId>)> = Vec::new();
        for &(node, ref record) in &self.records {
            let me = node as u32;
            if record.what == What::Recovered {
                reissued += u64::from(record.count);
            } else if record.what == What::Served {
                let limit = self.crashed[node].unwrap_or(f64::INFINITY).min(scenario.horizon());
                ensure!(
                    no_later(record.until, limit),
                    "node {} served task {} too late to count",
                    name(me),
                    record.first
                );
                served = served.saturating_add(record.count);
                last_completion = last_completion.max(record.until);
            }
        }

        let allocations = (0..).zip(&scenario.nodes).map(|(node, spec)| ((node, node), spec.tasks.clone(), 1));
        let moved = self.records.iter().flat_map(|(node, record)| movements(*node, record, scenario.nodes.len()));
        for ((from, to), tasks, count) in net(allocations.chain(moved)) {
            let (task, sender, receiver) = (tasks.start, name(from), name(to));
            match count {
                1 if from != to => left_over.push(((from, to), tasks)),
                _ if from != to => {
                    bail!("task {task} did not arrive exactly once from node {sender} at node {receiver}")
                }
                ..=0 => bail!("node {sender} served or passed on task {task} more often than it got it"),
                _ => bail!("task {task} vanished on node {sender}"),
            }
        }

        let mut lost = BTreeMap::new();
        for (place, tasks) in left_over {
            match self.grave(place, scenario) {
                Some(node) => *lost.entry(node).or_default() += tasks.len() as u32,
                None if closed_at >= scenario.horizon() => {}
                None => bail!("task {} of node {} is neither served nor on a dead node", tasks.start, name(place.0)),
            }
        }
        Ok(Audit { outcome: Outcome { reissued, ..Outcome::new(scenario.tasks, served, last_completion) }, lost })
    }
}

/// Adds up movements, and returns the runs of tasks that are left at a place any number of times but zero.
fn net(movements: impl Iterator<Item = Movement>) -> Vec<Movement> {
    let mut steps = HashMap::default();
    for (place, tasks, sign) in movements {
        add(&mut steps, (place, tasks.start), sign);
        add(&mut steps, (place, tasks.end), -sign);
    }
    let mut steps = Vec::from_iter(steps);
    steps.sort_unstable();
    let mut count = 0;
    let runs = steps.iter().zip(steps.iter().skip(1)).filter_map(|(&((place, start), step), &((_, end), _))| {
        count += step;
        (count != 0).then_some((place, start..end, count))
    });
    runs.collect()
}

/// Keeps only the sums that are not zero. Nearly all cancel, so the map stays small.
fn add<K: Hash + Eq>(sums: &mut HashMap<K, i64>, key: K, change: i64) {
    match sums.entry(key) {
        Entry::Occupied(sum) if *sum.get() == -change => _ = sum.remove(),
        Entry::Vacant(_) if change == 0 => {}
        entry => *entry.or_default() += change,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Line = (NodeId, What, Range<TaskId>);

    const SENT: [Line; 2] = [(0, What::Sent, 4..10), (0, What::Served, 0..4)];
    const SERVED: [Line; 2] = [(1, What::Accepted, 4..10), (1, What::Served, 4..10)];

    fn ledger(rule: &str, lines: &[&[Line]]) -> (Scenario, Ledger) {
        let scenario = Scenario::load("pair".as_ref(), &[format!("network.undelivered={rule}")]).unwrap();
        let mut ledger = Ledger::new(&scenario);
        for (node, what, tasks) in lines.concat() {
            ledger.enter(node, Record::new(what, 9.0).until(9.0).peer(1 - node).tasks(tasks));
        }
        (scenario, ledger)
    }

    fn settled(rule: &str, lines: &[&[Line]]) -> bool {
        let (scenario, ledger) = ledger(rule, lines);
        ledger.is_settled(&scenario)
    }

    fn audit(rule: &str, lines: &[&[Line]]) -> Result<Audit> {
        let (scenario, ledger) = ledger(rule, lines);
        ledger.audit(&scenario, 10.0)
    }

    #[test]
    fn an_attempt_settles_only_when_no_live_node_can_get_a_task() {
        assert!(!settled("return", &[&SENT]) && !settled("return", &[&SERVED]));
        assert!(settled("return", &[&SERVED, &SENT]));
        let receiver_dies = [(1, What::Crashed, 0..0)];
        assert!(settled("strand", &[&SENT, &receiver_dies]) && !settled("return", &[&SENT, &receiver_dies]));
    }

    #[test]
    fn lost_tasks_are_on_a_named_dead_node() {
        let both_die = [(0, What::Crashed, 0..0), (1, What::Crashed, 0..0)];
        assert_eq!(audit("strand", &[&SENT, &both_die]).unwrap().lost, [(1, 6)].into());
        assert_eq!(audit("return", &[&SENT, &both_die]).unwrap().lost, [(0, 6)].into());
        assert_eq!(audit("return", &[&SENT, &SERVED]).unwrap().outcome, Outcome::new(10, 10, 9.0));
    }

    #[test]
    fn every_kind_of_breach_fails_the_audit() {
        let breaches: [(&[Line], &str); 5] = [
            (&[(1, What::Accepted, 4..10), (1, What::Served, 4..9)], "task 9 vanished on node fast"),
            (&[(1, What::Accepted, 4..10), (1, What::Served, 4..9), (1, What::Served, 4..5)], "task 4 more often"),
            (
                &[SERVED[0].clone(), SERVED[1].clone(), (0, What::TookBack, 5..6), (0, What::Served, 5..6)],
                "exactly once",
            ),
            (&[(1, What::Accepted, 4..10), (1, What::Holding, 4..10)], "neither served nor on a dead node"),
            (&[], "neither served nor on a dead node"),
        ];
        for (lines, complaint) in breaches {
            let error = audit("return", &[&SENT, lines]).err().unwrap().to_string();
            assert!(error.contains(complaint), "{error}");
        }
    }
}
