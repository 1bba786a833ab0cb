//! The units of a hazard in the order of their first strikes, without a draw for those that no trial reaches.
//!
//! Each unit has an exponential *exposure* of mean 1, which `first_wait` turns into a time. The least of n such has the
//! mean 1 / n, belongs to any of them alike, and leaves the rest as good as new. So a block of units needs only one draw
//! until its turn comes. Blocks do not depend on how many units there are, and so neither does any unit's exposure.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use cofail_model::draws::{Draws, Purpose, Stream};
use cofail_model::law::exponential;
use rand::RngExt;

use crate::moment::Moment;

const WIDEST_BLOCK: usize = u64::BITS as usize;

pub struct FirstStrikes {
    units: usize,
    blocks: Vec<Block>,
    /// The least exposure that is left in each block, with the block's position.
    turns: BinaryHeap<Reverse<(Moment, usize)>>,
}

struct Block {
    first_unit: usize,
    /// A bit for each unit that has not struck. The last block may have some past the last unit.
    waiting: u64,
    rng: Stream,
}

impl FirstStrikes {
    pub fn new(draws: Draws, key: usize, units: usize) -> Self {
        let mut blocks = Vec::new();
        let mut turns = Vec::new();
        let mut first_unit = 0;
        while first_unit < units {
            // They start narrow, so that a hazard of few units does not draw for many.
            let width = first_unit.clamp(1, WIDEST_BLOCK);
            let rng = draws.stream(Purpose::FirstStrike, &[key, first_unit]);
            let mut block = Block { first_unit, waiting: u64::MAX >> (WIDEST_BLOCK - width), rng };
            turns.push(Reverse((Moment::at(block.next_gap()), blocks.len())));
            blocks.push(block);
            first_unit += width;
        }
        Self { units, blocks, turns: turns.into() }
    }
}

impl Iterator for FirstStrikes {
    /// A unit and its exposure.
    type Item = (usize, f64);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let mut turn = self.turns.peek_mut()?;
            let Reverse((least, position)) = *turn;
            let exposure = least.time();
            let block = &mut self.blocks[position];
            let unit = block.take_any();
            if block.waiting == 0 {
                PeekMut::pop(turn);
            } else {
                *turn = Reverse((Moment::at(exposure + block.next_gap()), position));
            }
            if unit < self.units {
                return Some((unit, exposure));
            }
        }
    }
}

impl Block {
    #[inline]
    fn next_gap(&mut self) -> f64 {
        exponential(&mut self.rng) / f64::from(self.waiting.count_ones())
    }

    #[inline]
    fn take_any(&mut self) -> usize {
        let span = u64::BITS - self.waiting.leading_zeros();
        loop {
            let bit = self.rng.random_range(0..span);
            if self.waiting >> bit & 1 == 1 {
                self.waiting ^= 1 << bit;
                return self.first_unit + bit as usize;
            }
        }
    }
}
