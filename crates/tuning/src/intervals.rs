//! Proposes checkpoint intervals.
//!
//! An interval that does not divide the work pays for a last checkpoint that protects little, and a central one that is no
//! multiple of the peer one for two checkpoints in a row. So intervals are proposed as whole numbers of parts.

use cofail_model::Seconds;
use cofail_model::scenario::{Checkpoint, Gang};
use cofail_text::significant;

/// No interval is under a second, unless the work is so short that it would have fewer parts than this.
const PARTS_OF_SHORT_WORK: f64 = 1000.0;
/// Well within the limit of a scenario.
const MOST_PARTS: f64 = 1e8;
/// From here on an interval is in whole minutes, and from the next in whole seconds.
const WHOLE_MINUTES: Seconds = 6.0 * 3600.0;
const WHOLE_SECONDS: Seconds = 100.0;

/// The work in equal `parts`, with a checkpoint after each but the last. Every `stride`-th is central, and the rest peer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Split {
    pub parts: u64,
    pub stride: u64,
}

/// A way to vary a split by one whole number, its *count*.
#[derive(Clone, Copy, PartialEq)]
pub enum Line {
    /// The central intervals in the work. The peer interval stays about the same.
    Central,
    /// The peer intervals in a central one, which stays the same.
    Peer,
    /// The central intervals in the work, each with as many peer intervals as before.
    Both,
    /// The peer intervals in a central one, which need not divide the work. The peer interval stays the same.
    Stride,
}

impl Line {
    /// Those along which `gang` can vary.
    pub fn all_of(gang: &Gang) -> &'static [Self] {
        match (gang.central, gang.peer) {
            (Some(_), Some(_)) => &[Self::Central, Self::Peer, Self::Both, Self::Stride],
            (Some(_), None) => &[Self::Both],
            (None, Some(_)) => &[Self::Peer],
            (None, None) => &[],
        }
    }

    pub fn count(self, split: Split) -> u64 {
        match self {
            Self::Central | Self::Both => split.centrals(),
            Self::Peer | Self::Stride => split.stride,
        }
    }

    pub fn with_count(self, split: Split, count: u64) -> Split {
        match self {
            Self::Central => Split::nested(count, nearest_count(split.parts as f64 / count as f64)),
            Self::Peer => Split::nested(split.centrals(), count),
            Self::Both => Split::nested(count, split.stride),
            Self::Stride => Split { stride: count.min(split.parts), ..split },
        }
    }
}

impl Split {
    fn nested(centrals: u64, stride: u64) -> Self {
        Self { parts: centrals.saturating_mul(stride), stride }
    }

    /// Near the intervals of Young and Daly, and with a peer checkpoint to place if the gang has that kind.
    pub fn first_guess(gang: &Gang, between_interruptions: Seconds) -> Self {
        let parts_for = |kind: Checkpoint| gang.work / young_daly(gang, kind, between_interruptions).every;
        let centrals = gang.central.map_or(1, |kind| nearest_count(parts_for(kind)));
        Self::nested(centrals, gang.peer.map_or(1, |kind| nearest_count(parts_for(kind) / centrals as f64).max(2)))
    }

    fn centrals(self) -> u64 {
        nearest_count(self.parts as f64 / self.stride as f64)
    }

    /// `gang` with these intervals. A kind that is never due has the whole work for its interval.
    pub fn applied_to(self, gang: &Gang) -> Gang {
        let part = rounded_up((gang.work / self.parts as f64).max(shortest(gang)));
        let central = if self.stride < self.parts { significant(part * self.stride as f64, 12) } else { gang.work };
        let peer = if self.stride > 1 { part } else { gang.work };
        let with = |every: Seconds| move |kind| Checkpoint { every: every.min(gang.work), ..kind };
        Gang { central: gang.central.map(with(central)), peer: gang.peer.map(with(peer)), ..gang.clone() }
    }
}

/// What someone who knows Young and Daly's formula might do: use it for both kinds, or for one with the other as it is, or
/// write only central checkpoints.
pub fn by_young_and_daly(gang: &Gang, between_interruptions: Seconds) -> Vec<Gang> {
    let by_formula = |kind| young_daly(gang, kind, between_interruptions);
    let both = Gang { central: gang.central.map(by_formula), peer: gang.peer.map(by_formula), ..gang.clone() };
    let mut designs = vec![both.clone()];
    if let (Some(_), Some(peer)) = (gang.central, gang.peer) {
        designs.push(Gang { central: gang.central, ..both.clone() });
        designs.push(Gang { peer: gang.peer, ..both.clone() });
        designs.push(Gang { peer: Some(Checkpoint { every: gang.work, ..peer }), ..both });
    }
    designs
}

/// `gang` with the central interval that suits a peer checkpoint which is lost once in `between_losses`.
pub fn with_central_for_losses(gang: &Gang, between_losses: Seconds) -> Gang {
    let (Some(central), Some(peer)) = (gang.central, gang.peer) else { return gang.clone() };
    // A central checkpoint is written in place of a peer one.
    let extra = Checkpoint { cost: (central.cost - peer.cost).max(0.0), ..central };
    let centrals = nearest_count(gang.work / young_daly(gang, extra, between_losses).every);
    let stride = (gang.work / centrals as f64 / peer.every * (1.0 - 1e-12)).ceil();
    let every = significant(stride * peer.every, 12).min(gang.work);
    Gang { central: Some(Checkpoint { every, ..central }), ..gang.clone() }
}

/// With Daly's higher-order estimate of the best interval.
fn young_daly(gang: &Gang, kind: Checkpoint, between_interruptions: Seconds) -> Checkpoint {
    let ratio = kind.cost / (2.0 * between_interruptions);
    let every = if ratio >= 1.0 || between_interruptions.is_infinite() {
        between_interruptions.abs()
    } else {
        (2.0 * kind.cost * between_interruptions).sqrt() * (1.0 + ratio.sqrt() / 3.0 + ratio / 9.0) - kind.cost
    };
    Checkpoint { every: rounded_up(every.clamp(shortest(gang), gang.work)).min(gang.work), ..kind }
}

fn shortest(gang: &Gang) -> Seconds {
    (gang.work / PARTS_OF_SHORT_WORK).min(1.0).max(gang.work / MOST_PARTS)
}

pub fn nearest_count(number: f64) -> u64 {
    number.round().clamp(1.0, MOST_PARTS) as u64
}

/// To a figure that a person would write. Rounding down would add a checkpoint just before the end.
fn rounded_up(interval: Seconds) -> Seconds {
    let grain = match interval {
        WHOLE_MINUTES.. => 60.0,
        WHOLE_SECONDS.. => 1.0,
        _ => 10f64.powf(interval.log10().floor() - 2.0),
    };
    significant((interval / grain * (1.0 - 1e-12)).ceil() * grain, 12)
}
