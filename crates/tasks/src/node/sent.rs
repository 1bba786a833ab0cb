//! The batches that a node has sent, kept so that it can take back those that a dead receiver never got.

use std::ops::Range;

use cofail_model::NodeId;
use cofail_model::tasks::Tasks;

/// Sorted by receiver and number. A map for each node would cost a large simulation too much.
#[derive(Debug, Default)]
pub struct SentBatches(Vec<SentBatch>);

#[derive(Debug)]
struct SentBatch {
    to: NodeId,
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
    pub fn add(&mut self, to: NodeId, tasks: Tasks) -> u32 {
        let earlier = self.positions(to);
        self.0.insert(earlier.end, SentBatch { to, tasks });
        earlier.len() as u32
    }

    /// How many batches have gone to `peer`.
    #[inline]
    pub fn count(&self, peer: NodeId) -> u32 {
        self.positions(peer).len() as u32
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
