//! A job whose ranks work in step (docs/outages.md, "Gangs").

use crate::party::NodeId;
use crate::time::Seconds;

/// Of one kind, in a job. Up to here, floating point tells one checkpoint from the next with room to spare.
pub const MAX_CHECKPOINTS: f64 = 1e9;

#[derive(Clone, Debug, PartialEq)]
pub struct Gang {
    /// How many ranks there are. The other nodes are spares.
    pub size: usize,
    /// The run time without failures or checkpoints.
    pub work: Seconds,
    pub restart: Seconds,
    /// It survives anything.
    pub central: Option<Checkpoint>,
    /// It is in the memory of the nodes.
    pub peer: Option<Checkpoint>,
    /// Rank r's second copy of a peer checkpoint is with rank r + `offset`, modulo `size`. It is below `size`.
    pub offset: usize,
    /// The bytes of a rank's state, which daemons really send. No time depends on it.
    pub state: u64,
    /// Every node once: those of the ranks, by rank, and then the spares in the order in which they are taken.
    pub order: Vec<NodeId>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Checkpoint {
    /// In work done, not in time passed.
    pub every: Seconds,
    pub cost: Seconds,
    pub restore: Seconds,
}

impl Gang {
    pub fn spares(&self) -> usize {
        self.order.len() - self.size
    }

    pub fn checkpoints(&self) -> impl Iterator<Item = Checkpoint> {
        self.central.into_iter().chain(self.peer)
    }

    /// No less than the makespan without failures, and close to it.
    pub fn longest_calm_makespan(&self) -> Seconds {
        self.work + self.checkpoints().map(|kind| (self.work / kind.every).floor() * kind.cost).sum::<f64>()
    }
}
