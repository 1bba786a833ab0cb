//! Who can hold tasks, and where tasks can be.

/// A node's position in the scenario file.
pub type NodeId = usize;

/// How often a node has come back after a crash.
pub type Life = u32;

/// What stands for a [`Party`] on the wire, in records, in stored timelines and in the keys of draws.
pub type PartyNumber = usize;

/// Whoever can send a batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Party {
    Node(NodeId),
    /// The batch system that issues lost tasks again. It cannot fail.
    Scheduler,
}

impl Party {
    /// In a scenario of so many `nodes`, a node's number is its id, and the scheduler's is the one after the last.
    /// Saved runs and older daemons rely on this.
    #[inline]
    pub fn number(self, nodes: usize) -> PartyNumber {
        match self {
            Self::Node(node) => node,
            Self::Scheduler => nodes,
        }
    }

    /// The inverse of [`Party::number`].
    #[inline]
    pub fn from_number(number: PartyNumber, nodes: usize) -> Self {
        if number < nodes { Self::Node(number) } else { Self::Scheduler }
    }
}

/// Where a task is, until it has been served.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Place {
    /// In a node's queue. The scheduler passes on at once whatever it takes.
    Queue(Party),
    /// In a batch that neither end has queued since it was sent.
    Link { from: Party, to: NodeId },
    /// On a node that crashed with it, or still held it when the trial was closed.
    LeftOn(NodeId),
}

impl Place {
    /// Whether the death of `node` bears on the tasks here.
    pub fn involves(self, node: NodeId) -> bool {
        match self {
            Self::Queue(party) => party == Party::Node(node),
            Self::Link { from, to } => from == Party::Node(node) || to == node,
            Self::LeftOn(holder) => holder == node,
        }
    }
}
