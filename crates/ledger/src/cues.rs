//! What the controller tells the nodes at set times (docs/model.md, "Tasks with repair").
//!
//! Cues come in order of time. Where times tie they come in order of [`Step::rank`], which is the simulator's.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::sync::Arc;

use cofail_hazards::{Cause, Moment, OwnedOutages};
use cofail_model::scenario::{Effect, Scenario};
use cofail_model::{Life, NodeId, Seconds, TIE, no_later};

use crate::strike::{MOST_HITS, Strike};

const LAST_RANK: u8 = 6;

#[derive(Clone, Debug)]
pub enum Cue {
    Crash {
        node: NodeId,
    },
    /// The end of that life is noticed.
    Detect {
        node: NodeId,
        life: Life,
    },
    /// That life begins.
    Repair {
        node: NodeId,
        life: Life,
    },
    Partition(Arc<Strike>),
    Heal(Arc<Strike>),
    Report,
    Reallocate,
    /// The horizon has passed, or the limit on strikes.
    Close,
}

/// What may lead to a cue. Rounds count from 0.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    Detect {
        node: NodeId,
        life: Life,
    },
    /// What held the node when this was planned has ended.
    Repair(NodeId),
    /// The next one.
    Strike,
    Heal(u32),
    Report(u32),
    Reallocate(u32),
    Close,
}

impl Step {
    /// A partition that begins as another ends goes first, so that nothing slips between them.
    fn rank(self) -> u8 {
        match self {
            Self::Detect { .. } => 0,
            Self::Repair(_) => 1,
            Self::Strike => 2,
            Self::Heal(_) => 3,
            Self::Report(_) => 4,
            Self::Reallocate(_) => 5,
            Self::Close => LAST_RANK,
        }
    }
}

/// Sorts by its fields, in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Planned {
    /// A lower rank sorts as a little earlier, so that ranks also hold where only rounding has put two times apart.
    turn: Moment,
    step: Step,
    time: Moment,
}

pub struct Cues {
    scenario: Arc<Scenario>,
    outages: OwnedOutages,
    planned: BinaryHeap<Reverse<Planned>>,
    nodes: Vec<Course>,
    /// Those that have begun and not ended, by number.
    partitions: BTreeMap<u32, Arc<Strike>>,
    hits: usize,
}

/// What has been cued for a node.
#[derive(Clone, Default)]
struct Course {
    /// One for each life that has ended.
    crashes: Vec<Crash>,
    is_down: bool,
    /// The latest end of the strikes on it.
    held_until: Seconds,
}

#[derive(Clone, Copy)]
pub struct Crash {
    pub time: Seconds,
    pub cause: Cause,
}

impl Cues {
    pub fn new(scenario: &Arc<Scenario>, outages: OwnedOutages, tolerance: Seconds) -> Self {
        let mut cues = Self {
            scenario: scenario.clone(),
            outages,
            planned: BinaryHeap::new(),
            nodes: vec![Course::default(); scenario.nodes.len()],
            partitions: BTreeMap::new(),
            hits: 0,
        };
        cues.plan_strike();
        cues.plan(scenario.policy.report_number(0), Step::Report(0));
        cues.plan(scenario.policy.trigger_number(0), Step::Reallocate(0));
        // By then every daemon's clock is past the horizon too.
        cues.insert(scenario.horizon() + tolerance, Step::Close);
        cues
    }

    pub fn next_due(&self) -> Option<Seconds> {
        self.planned.peek().map(|Reverse(planned)| planned.time.time())
    }

    /// The cues for the time of `next_due`, or the first of them. There may be none.
    pub fn pop(&mut self) -> Vec<Cue> {
        let Some(Reverse(Planned { step, time, .. })) = self.planned.pop() else { return Vec::new() };
        match step {
            Step::Detect { node, life } => vec![Cue::Detect { node, life }],
            Step::Repair(node) => self.repair(node, time.time()).into_iter().collect(),
            Step::Strike => self.strike(),
            Step::Heal(number) => self.partitions.remove(&number).map(Cue::Heal).into_iter().collect(),
            Step::Report(round) => {
                self.plan(self.scenario.policy.report_number(round + 1), Step::Report(round + 1));
                vec![Cue::Report]
            }
            Step::Reallocate(round) => {
                self.plan(self.scenario.policy.trigger_number(round + 1), Step::Reallocate(round + 1));
                vec![Cue::Reallocate]
            }
            Step::Close => vec![Cue::Close],
        }
    }

    /// What ended that life, if it has been cued.
    pub fn crash(&self, node: NodeId, life: Life) -> Option<Crash> {
        self.nodes[node].crashes.get(life as usize).copied()
    }

    /// Whether a crash or a partition that never ends has struck the node.
    pub fn is_held_for_good(&self, node: NodeId) -> bool {
        self.nodes[node].held_until.is_infinite()
    }

    /// Those that have begun and not ended, in order of start.
    pub fn partitions(&self) -> impl Iterator<Item = &Arc<Strike>> {
        self.partitions.values()
    }

    pub fn is_past_limit(&self) -> bool {
        self.hits > MOST_HITS
    }

    fn strike(&mut self) -> Vec<Cue> {
        // Tasks have no spares.
        let Some(strike) = self.outages.next(|_| false) else { return Vec::new() };
        let strike = Strike::new(self.hits as u32, strike);
        self.hits += strike.nodes.len().max(1);
        if self.is_past_limit() {
            return vec![Cue::Close];
        }
        self.plan_strike();

        for &node in &strike.nodes {
            self.nodes[node].held_until = self.nodes[node].held_until.max(strike.end);
        }
        match strike.effect {
            Effect::Crash => strike.nodes.iter().filter_map(|&node| self.take_down(node, &strike)).collect(),
            Effect::Partition if strike.nodes.is_empty() => Vec::new(),
            Effect::Partition => {
                let partition = Arc::new(strike);
                self.plan(Some(partition.end), Step::Heal(partition.number));
                self.partitions.insert(partition.number, partition.clone());
                vec![Cue::Partition(partition)]
            }
        }
    }

    fn take_down(&mut self, node: NodeId, strike: &Strike) -> Option<Cue> {
        let course = &mut self.nodes[node];
        if course.is_down {
            return None;
        }
        let life = course.crashes.len() as Life;
        course.crashes.push(Crash { time: strike.start, cause: strike.cause });
        course.is_down = true;
        self.plan(Some(strike.detected), Step::Detect { node, life });
        self.plan(Some(self.nodes[node].held_until), Step::Repair(node));
        Some(Cue::Crash { node })
    }

    fn repair(&mut self, node: NodeId, now: Seconds) -> Option<Cue> {
        let course = &mut self.nodes[node];
        if course.held_until > now {
            // A later strike holds it for longer.
            self.plan(Some(self.nodes[node].held_until), Step::Repair(node));
            return None;
        }
        course.is_down = false;
        Some(Cue::Repair { node, life: course.crashes.len() as Life })
    }

    fn plan_strike(&mut self) {
        let start = self.outages.next_start();
        self.plan(Some(start), Step::Strike);
    }

    /// Nothing after the horizon can count.
    fn plan(&mut self, time: Option<Seconds>, step: Step) {
        if let Some(time) = time.filter(|&time| no_later(time, self.scenario.horizon())) {
            self.insert(time, step);
        }
    }

    fn insert(&mut self, time: Seconds, step: Step) {
        if time.is_finite() {
            let head_start = TIE * f64::from(LAST_RANK - step.rank()) / 3.0;
            let turn = Moment::at(time * (1.0 - head_start));
            self.planned.push(Reverse(Planned { turn, step, time: Moment::at(time) }));
        }
    }
}
