//! What rank 0 does besides: it hears every rank, and then answers all.

use anyhow::{Result, ensure};
use cofail_model::scenario::Gang;
use cofail_proto::{CheckpointId, Choice, Holdings};

use crate::choice::choose;
use crate::schedule::ward;

pub const CHAIR: usize = 0;

/// It serves for one generation.
#[derive(Debug)]
pub struct Chair {
    /// As the controller has it.
    central: Option<CheckpointId>,
    /// Each with its rank.
    holdings: Vec<(usize, Holdings)>,
    arrivals: Vec<CheckpointId>,
}

impl Chair {
    pub fn new(central: Option<CheckpointId>) -> Self {
        Self { central, holdings: Vec::new(), arrivals: Vec::new() }
    }

    /// Once every rank has told its holdings, returns the choice for each.
    pub fn handle_holdings(&mut self, gang: &Gang, rank: usize, holdings: Holdings) -> Option<Vec<Choice>> {
        self.holdings.push((rank, holdings));
        if self.holdings.len() < gang.size {
            return None;
        }
        self.holdings.sort_by_key(|&(rank, _)| rank);
        let holdings: Vec<Holdings> = self.holdings.drain(..).map(|(_, holdings)| holdings).collect();

        let chosen = choose(gang, &holdings, self.central);
        let choice_for = |rank| {
            let ward_lacks_its_own = holdings[ward(gang, rank)].own != Some(chosen);
            Choice { checkpoint: Some(chosen), return_kept: ward_lacks_its_own && holdings[rank].kept == Some(chosen) }
        };
        Some((0..gang.size).map(choice_for).collect())
    }

    /// Returns whether every rank has now arrived.
    pub fn handle_arrival(&mut self, gang: &Gang, checkpoint: CheckpointId) -> Result<bool> {
        ensure!(self.arrivals.first().is_none_or(|&first| first == checkpoint), "ranks met at different checkpoints");
        self.arrivals.push(checkpoint);
        let all_are_here = self.arrivals.len() == gang.size;
        if all_are_here {
            self.arrivals.clear();
        }
        Ok(all_are_here)
    }
}
