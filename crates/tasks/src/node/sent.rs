//! The batches that a node has sent, kept so that it can take back those that a dead receiver never got.

use std::ops::Range;

use cofail_model::tasks::Tasks;
use cofail_model::{Life, NodeId};

/// Sorted by receiver and number. A map for each node would cost a large simulation too much.
#[derive(Debug, Default)]
pub struct SentBatches(Vec<SentBatch>);

#[derive(Debug)]
struct SentBatch {
    to: NodeId,
    /// The receiver's.
    life: Life,
    /// Emptied once the receiver has them, or the sender has taken them back.
    tasks: Tasks,
}

impl SentBatches {
    #[inline]
    pub fn reserve(&mut self, batches: usize) {
        self.0.reserve_exact(batches);
    }

    /// Keeps a batch, and returns its number among those to the same receiver, from 0.
    #[inline]
    pub fn add(&mut self, to: NodeId, life: Life, tasks: Tasks) -> u32 {
        let earlier = self.positions(to);
        self.0.insert(earlier.end, SentBatch { to, life, tasks });
        earlier.len() as u32
    }

    /// The numbers of the batches that were for one `life` of `peer`.
    #[inline]
    pub fn numbers(&self, peer: NodeId, life: Life) -> Range<u32> {
        let to_peer = &self.0[self.positions(peer)];
        to_peer.partition_point(|sent| sent.life < life) as u32
            ..to_peer.partition_point(|sent| sent.life <= life) as u32
    }

    pub fn holds_tasks(&self) -> bool {
        self.0.iter().any(|sent| !sent.tasks.is_empty())
    }

    /// Forgets the tasks of a batch, and returns them. There are none if it is unknown or was taken before.
    #[inline]
    pub fn take(&mut self, peer: NodeId, batch: u32) -> Tasks {
        let positions = self.positions(peer);
        match self.0[positions].get_mut(batch as usize) {
            Some(sent) => std::mem::take(&mut sent.tasks),
            None => Tasks::new(),
        }
    }

    #[inline]
    fn positions(&self, peer: NodeId) -> Range<usize> {
        let batches = &self.0;
        // A policy sends in node order, so a first batch needs no search.
        if batches.last().is_none_or(|last| last.to < peer) {
            return batches.len()..batches.len();
        }
        batches.partition_point(|sent| sent.to < peer)..batches.partition_point(|sent| sent.to <= peer)
    }
}
