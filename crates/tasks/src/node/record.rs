//! What a node says that it did. The testbed's ledger and the timelines are built from these alone.

use std::ops::Range;

use cofail_model::tasks::TaskId;
use cofail_model::{Life, NodeId, Party, Place, Seconds};

use super::message::Lives;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum What {
    /// Served the tasks back to back from `time` to `until`.
    Served,
    /// Sent the tasks to `peer`, due at `until`.
    Sent,
    /// Queued the tasks from `peer`.
    Accepted,
    /// Queued again the tasks that the dead `peer` never got.
    TookBack,
    /// Held the tasks when it crashed, or when the trial was closed.
    Holding,
    Crashed,
    /// Got the notice of the life `lives.from` of `peer`.
    Heard,
    /// Made its queue report, of `count` tasks.
    Reported,
    /// Ran the policy by the clock.
    Triggered,
    /// Not a node's own record: the scheduler took the tasks that were lost on their way to `peer`, or were left on
    /// this node if that is `peer` itself.
    Recovered,
    /// This and the rest come from a daemon, not from its state machine: the end of the life `lives.from` of `peer` was
    /// detected. Unless kills are real, that is the node itself, and its notice left.
    Detected,
    /// Began its next life.
    Repaired,
    /// Began to hold back what a partition stops.
    Partitioned,
    /// Let go what a partition had stopped.
    Healed,
    /// Found that the process of the life `lives.from` of `peer` was killed.
    Found,
}

/// A field that `what` does not speak of is 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Record {
    pub what: What,
    pub time: Seconds,
    pub until: Seconds,
    /// A [`Party::number`].
    pub peer: u32,
    /// The tasks are `count` ids in a row, from this one.
    pub first: TaskId,
    pub count: u32,
    /// Those of the batch that carries the tasks. For tasks that are left on a node, both are that node's.
    pub lives: Lives,
}

/// What a record says of its tasks: that they left one place, and entered another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Movement {
    pub from: Place,
    /// None for tasks that were served.
    pub to: Option<Place>,
}

impl Record {
    pub fn new(what: What, time: Seconds) -> Self {
        Self { what, time, until: 0.0, peer: 0, first: 0, count: 0, lives: Lives::FIRST }
    }

    /// That the scheduler took tasks from `place`, and whose record that counts as. [`Record::movement`] reads it back.
    pub(crate) fn recovered(place: Place, time: Seconds) -> (Party, Self) {
        let (party, peer) = match place {
            Place::Link { from, to } => (from, to),
            Place::LeftOn(node) => (Party::Node(node), node),
            Place::Queue(_) => unreachable!("no task is lost while it is in a queue"),
        };
        (party, Self::new(What::Recovered, time).peer(peer))
    }

    pub fn until(self, until: Seconds) -> Self {
        Self { until, ..self }
    }

    pub fn peer(self, peer: NodeId) -> Self {
        Self { peer: peer as u32, ..self }
    }

    pub fn lives(self, lives: Lives) -> Self {
        Self { lives, ..self }
    }

    /// For a record that speaks of one life of a peer.
    pub fn about(self, peer: NodeId, life: Life) -> Self {
        self.peer(peer).lives(Lives { from: life, to: 0 })
    }

    #[inline]
    pub fn tasks(self, tasks: Range<TaskId>) -> Self {
        Self { first: tasks.start, count: tasks.len() as u32, ..self }
    }

    pub fn range(&self) -> Range<TaskId> {
        self.first..self.first.saturating_add(self.count)
    }

    /// How the tasks moved, if this is a record of `party` in a scenario of so many `nodes`. None if it names no tasks.
    #[inline]
    pub fn movement(&self, party: Party, nodes: usize) -> Option<Movement> {
        let me = party.number(nodes);
        let peer = self.peer as usize;
        let queue = Place::Queue(party);
        let to_peer = Place::Link { from: party, to: peer };
        let from_peer = Place::Link { from: Party::from_number(peer, nodes), to: me };
        let scheduler = Place::Queue(Party::Scheduler);

        let (from, to) = match self.what {
            What::Served => (queue, None),
            What::Sent => (queue, Some(to_peer)),
            What::Accepted => (from_peer, Some(queue)),
            What::TookBack => (to_peer, Some(queue)),
            What::Holding => (queue, Some(Place::LeftOn(me))),
            What::Recovered if peer == me => (Place::LeftOn(me), Some(scheduler)),
            What::Recovered => (to_peer, Some(scheduler)),
            What::Crashed | What::Heard | What::Reported | What::Triggered => return None,
            What::Detected | What::Repaired | What::Partitioned | What::Healed | What::Found => return None,
        };
        Some(Movement { from, to })
    }
}
