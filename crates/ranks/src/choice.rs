//! Which checkpoint a restart reads, from who holds what (docs/outages.md, "Gangs", rule 6).

use cofail_model::scenario::Gang;
use cofail_proto::{CheckpointId, Holdings};

use crate::schedule::{START, partner};

/// The peer checkpoint if every rank's part is with that rank or its partner, else the `central` one, else the start.
pub fn choose(gang: &Gang, holdings: &[Holdings], central: Option<CheckpointId>) -> CheckpointId {
    let part_of = |rank: usize| holdings[rank].own.or(holdings[partner(gang, rank)].kept);
    let peer = part_of(0).filter(|&first| (1..gang.size).all(|rank| part_of(rank) == Some(first)));
    peer.or(central).unwrap_or(START)
}
