//! The central checkpoint, as the bytes that the ranks have sent.

use anyhow::{Context, Result, ensure};
use cofail_model::draws::Draws;
use cofail_model::scenario::Gang;
use cofail_proto::{CheckpointId, Piece};
use cofail_ranks::state::{Assembly, State};

pub struct Storage {
    draws: Draws,
    state_bytes: u64,
    /// By rank.
    assemblies: Vec<Assembly>,
    /// The parts that have come of the checkpoint being written.
    incoming: Vec<State>,
    /// The latest checkpoint whose parts were all intact, by rank. Empty if there is none.
    stored: Vec<State>,
}

impl Storage {
    pub fn new(gang: &Gang, draws: Draws) -> Self {
        let assemblies = (0..gang.size).map(|_| Assembly::default()).collect();
        Self { draws, state_bytes: gang.state, assemblies, incoming: Vec::new(), stored: Vec::new() }
    }

    pub fn checkpoint(&self) -> Option<CheckpointId> {
        self.stored.first().map(|state| state.checkpoint)
    }

    /// Takes a piece from `rank`, and returns its checkpoint if that was the rank's last.
    pub fn write(&mut self, rank: usize, piece: Piece) -> Result<Option<CheckpointId>> {
        let Some(state) = self.assemblies[rank].push(piece, self.state_bytes)? else { return Ok(None) };
        let checkpoint = state.checkpoint;
        let is_due = self.incoming.first().is_none_or(|first| first.checkpoint == checkpoint);
        ensure!(state.rank == rank && is_due, "the state of another rank or checkpoint");

        self.incoming.push(state);
        if self.incoming.len() == self.assemblies.len() {
            let mut parts = std::mem::take(&mut self.incoming);
            if parts.iter().all(|part| part.is_intact(self.draws)) {
                parts.sort_by_key(|part| part.rank);
                self.stored = parts;
            }
        }
        Ok(Some(checkpoint))
    }

    pub fn read(&self, rank: usize, checkpoint: CheckpointId) -> Result<impl Iterator<Item = Piece>> {
        let part = self.stored.get(rank).filter(|part| part.checkpoint == checkpoint);
        Ok(part.context("a call for a checkpoint that is not stored")?.pieces())
    }
}
