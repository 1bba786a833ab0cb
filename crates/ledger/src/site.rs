//! A place in given lives of its nodes, and the same packed into one word.
//!
//! The ledger and the audit hash a site several times for each record. With the site itself as the key, the audit takes
//! twice as long.

use cofail_model::scenario::MAX_NODES;
use cofail_model::{Life, NodeId, Party, Place};
use cofail_tasks::node::Lives;

use crate::strike::MOST_HITS;

const NODE_BITS: u32 = 14;
const NODE_MASK: u32 = (1 << NODE_BITS) - 1;
const _: () = assert!(MAX_NODES <= NODE_MASK as usize);

const LIFE_BITS: u32 = 16;
pub const MOST_LIVES: Life = 1 << LIFE_BITS;
const _: () = assert!(MOST_HITS < MOST_LIVES as usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Site {
    pub place: Place,
    /// Those of the records that put tasks there. For a queue, `to` is its node's.
    pub lives: Lives,
}

/// The place in the high half, and the two lives in the low one.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SiteKey(u64);

impl From<Site> for SiteKey {
    #[inline]
    fn from(Site { place, lives }: Site) -> Self {
        Self((u64::from(PlaceKey::from(place).0) << u32::BITS) | u64::from((lives.from << LIFE_BITS) | lives.to))
    }
}

impl From<SiteKey> for Site {
    fn from(SiteKey(bits): SiteKey) -> Self {
        let lives = Lives { from: bits as Life >> LIFE_BITS, to: bits as Life % MOST_LIVES };
        Self { place: PlaceKey((bits >> u32::BITS) as u32).into(), lives }
    }
}

const NODES_QUEUE: u32 = 0;
const SCHEDULERS_QUEUE: u32 = 1;
const LINK_FROM_NODE: u32 = 2;
const LINK_FROM_SCHEDULER: u32 = 3;
const LEFT_ON: u32 = 4;

/// From the high bits down: the kind of place, the node whose tasks are there, and the node that they are for. A node is
/// 0 if the kind has none.
struct PlaceKey(u32);

impl PlaceKey {
    fn pack(kind: u32, holder: NodeId, receiver: NodeId) -> Self {
        Self((kind << (2 * NODE_BITS)) | ((holder as u32) << NODE_BITS) | receiver as u32)
    }
}

impl From<Place> for PlaceKey {
    #[inline]
    fn from(place: Place) -> Self {
        match place {
            Place::Queue(Party::Node(node)) => Self::pack(NODES_QUEUE, node, 0),
            Place::Queue(Party::Scheduler) => Self::pack(SCHEDULERS_QUEUE, 0, 0),
            Place::Link { from: Party::Node(from), to } => Self::pack(LINK_FROM_NODE, from, to),
            Place::Link { from: Party::Scheduler, to } => Self::pack(LINK_FROM_SCHEDULER, 0, to),
            Place::LeftOn(node) => Self::pack(LEFT_ON, node, 0),
        }
    }
}

impl From<PlaceKey> for Place {
    fn from(PlaceKey(bits): PlaceKey) -> Self {
        let holder = ((bits >> NODE_BITS) & NODE_MASK) as NodeId;
        let to = (bits & NODE_MASK) as NodeId;
        match bits >> (2 * NODE_BITS) {
            NODES_QUEUE => Self::Queue(Party::Node(holder)),
            SCHEDULERS_QUEUE => Self::Queue(Party::Scheduler),
            LINK_FROM_NODE => Self::Link { from: Party::Node(holder), to },
            LINK_FROM_SCHEDULER => Self::Link { from: Party::Scheduler, to },
            LEFT_ON => Self::LeftOn(holder),
            _ => unreachable!("a key is only made from a place"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_place_comes_back_from_its_key() {
        let last = MAX_NODES - 1;
        let places = [
            Place::Queue(Party::Node(last)),
            Place::Queue(Party::Scheduler),
            Place::Link { from: Party::Node(last), to: 1 },
            Place::Link { from: Party::Scheduler, to: last },
            Place::LeftOn(last),
        ];
        for place in places {
            let site = Site { place, lives: Lives { from: MOST_LIVES - 1, to: 2 } };
            assert_eq!(Site::from(SiteKey::from(site)), site);
        }
    }
}
