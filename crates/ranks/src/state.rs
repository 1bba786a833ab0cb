//! The bytes of a rank's state, and the pieces in which they travel.
//!
//! They differ with the trial, the rank and the work done. So a reader can tell a damaged copy, and also a whole one of
//! the wrong rank or checkpoint.

use anyhow::{Result, ensure};
use cofail_model::draws::{Draws, Purpose, Stream};
use cofail_proto::{CheckpointId, Piece};
use rand::Rng;

/// Far below gRPC's limit on a message, and a whole number of the generator's words.
const PIECE_BYTES: usize = 64 * 1024;

/// One rank's part in one checkpoint.
#[derive(Clone, Debug)]
pub struct State {
    pub rank: usize,
    pub checkpoint: CheckpointId,
    bytes: Vec<u8>,
}

impl State {
    /// That of a rank which has worked up to `checkpoint`.
    pub fn at(draws: Draws, rank: usize, checkpoint: CheckpointId, size: u64) -> Self {
        let mut bytes = vec![0; size as usize];
        generator(draws, rank, checkpoint).fill_bytes(&mut bytes);
        Self { rank, checkpoint, bytes }
    }

    pub fn is_intact(&self, draws: Draws) -> bool {
        let mut generator = generator(draws, self.rank, self.checkpoint);
        let mut right = vec![0; self.bytes.len().min(PIECE_BYTES)];
        self.bytes.chunks(PIECE_BYTES).all(|chunk| {
            let right = &mut right[..chunk.len()];
            generator.fill_bytes(right);
            chunk == right
        })
    }

    /// There is one even if the state is empty.
    pub fn pieces(&self) -> impl Iterator<Item = Piece> {
        (0..self.bytes.len().max(1)).step_by(PIECE_BYTES).map(|offset| Piece {
            rank: self.rank as u32,
            checkpoint: Some(self.checkpoint),
            offset: offset as u64,
            bytes: self.bytes[offset..self.bytes.len().min(offset + PIECE_BYTES)].to_vec(),
        })
    }
}

fn generator(draws: Draws, rank: usize, checkpoint: CheckpointId) -> Stream {
    draws.stream(Purpose::State, &[rank, checkpoint.work.to_bits() as usize])
}

/// Puts together the pieces of one state after another.
#[derive(Debug, Default)]
pub struct Assembly(Option<State>);

impl Assembly {
    /// Returns the state that `piece` completes, if any. It has `size` bytes, which may be the wrong ones.
    pub fn push(&mut self, piece: Piece, size: u64) -> Result<Option<State>> {
        let rank = piece.rank as usize;
        let checkpoint = piece.checkpoint.unwrap_or_default();
        let mut state =
            self.0.take().unwrap_or_else(|| State { rank, checkpoint, bytes: Vec::with_capacity(size as usize) });
        let follows = (state.rank, state.checkpoint, state.bytes.len() as u64) == (rank, checkpoint, piece.offset);
        ensure!(follows && piece.offset + piece.bytes.len() as u64 <= size, "a piece of a state out of order");

        state.bytes.extend_from_slice(&piece.bytes);
        if state.bytes.len() as u64 == size {
            return Ok(Some(state));
        }
        self.0 = Some(state);
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::schedule::START;

    fn arrives_intact(size: u64, change: impl Fn(&mut Piece)) -> bool {
        let draws = Draws::new(1, 2);
        let mut assembly = Assembly::default();
        let state = State::at(draws, 3, CheckpointId { work: 60.0, ..START }, size);
        let arrived = state.pieces().find_map(|mut piece| {
            change(&mut piece);
            assembly.push(piece, size).unwrap()
        });
        arrived.unwrap().is_intact(draws)
    }

    #[test]
    fn a_state_of_any_size_arrives_intact() {
        for size in [0, 1, 13, PIECE_BYTES, 3 * PIECE_BYTES + 5] {
            assert!(arrives_intact(size as u64, |_| {}), "{size}");
        }
    }

    #[test]
    fn one_wrong_bit_shows_and_so_does_another_ranks_or_checkpoints_state() {
        let size = 2 * PIECE_BYTES as u64 + 1;
        assert!(!arrives_intact(size, |piece| piece.bytes[0] ^= u8::from(piece.bytes.len() == 1)));
        assert!(!arrives_intact(size, |piece| piece.rank += 1));
        assert!(!arrives_intact(size, |piece| piece.checkpoint = Some(START)));
    }
}
