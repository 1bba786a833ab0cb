//! Which node has which rank, and who takes a vacant one (docs/outages.md, "Gangs", rules 3 and 4).

use anyhow::{Result, ensure};
use cofail_hazards::Strike;
use cofail_model::scenario::Gang;
use cofail_model::{NodeId, Seconds};

pub struct Roster {
    /// By rank.
    seats: Vec<Seat>,
    /// By node.
    down_until: Vec<Seconds>,
    is_spare: Vec<bool>,
    /// In which spares are taken.
    order: Vec<NodeId>,
    /// When the latest strike is noticed.
    detected: Seconds,
}

#[derive(Clone, Copy, PartialEq)]
enum Seat {
    Held(NodeId),
    Broken { node: NodeId, detected: Seconds },
    Vacant,
}

impl Roster {
    pub fn new(gang: &Gang) -> Self {
        let ranks = &gang.order[..gang.size];
        let mut is_spare = vec![true; gang.order.len()];
        ranks.iter().for_each(|&node| is_spare[node] = false);
        Self {
            seats: ranks.iter().copied().map(Seat::Held).collect(),
            down_until: vec![0.0; gang.order.len()],
            is_spare,
            order: gang.order.clone(),
            detected: 0.0,
        }
    }

    /// The node of each rank, if every rank has one.
    pub fn nodes(&self) -> Option<Vec<NodeId>> {
        self.seats.iter().map(|&seat| if let Seat::Held(node) = seat { Some(node) } else { None }).collect()
    }

    pub fn rank_of(&self, node: NodeId) -> Option<usize> {
        self.seats.iter().position(|&seat| seat == Seat::Held(node))
    }

    pub fn is_spare(&self, node: NodeId) -> bool {
        self.is_spare[node]
    }

    pub fn any_is_broken(&self) -> bool {
        self.detections().next().is_some()
    }

    /// Whether too few nodes will ever be up again.
    pub fn is_stranded(&self) -> bool {
        self.down_until.iter().filter(|until| until.is_finite()).count() < self.seats.len()
    }

    /// The ranks that this breaks are so once their nodes have confirmed it.
    pub fn hit(&mut self, strike: &Strike) {
        self.detected = strike.detected;
        for &node in strike.nodes {
            self.down_until[node] = self.down_until[node].max(strike.end);
        }
    }

    /// A node says that the latest strike has cost it this `rank`, or none.
    pub fn confirm_fall(&mut self, node: NodeId, rank: Option<usize>) -> Result<()> {
        ensure!(rank == self.rank_of(node), "word of another rank than it was given");
        if let Some(rank) = rank {
            self.seats[rank] = Seat::Broken { node, detected: self.detected };
        }
        Ok(())
    }

    /// When a rank next becomes vacant, or can be taken.
    pub fn next_change(&self) -> Seconds {
        let is_needed = self.seats.contains(&Seat::Vacant);
        let returns = self.spares().filter(|_| is_needed).map(|node| self.down_until[node]);
        self.detections().chain(returns).fold(f64::INFINITY, f64::min)
    }

    /// Vacates the ranks whose failure is noticed by `now`, and fills what it can. Returns those ranks, with their nodes.
    pub fn refill(&mut self, now: Seconds) -> Vec<(usize, NodeId)> {
        for seat in &mut self.seats {
            if let Seat::Broken { node, detected } = *seat
                && detected <= now
            {
                *seat = Seat::Vacant;
                self.is_spare[node] = true;
            }
        }
        let vacant = (0..self.seats.len()).filter(|&rank| self.seats[rank] == Seat::Vacant);
        let taken: Vec<_> = vacant.zip(self.spares().filter(|&node| self.down_until[node] <= now)).collect();
        for &(rank, node) in &taken {
            self.seats[rank] = Seat::Held(node);
            self.is_spare[node] = false;
        }
        taken
    }

    fn spares(&self) -> impl Iterator<Item = NodeId> {
        self.order.iter().copied().filter(|&node| self.is_spare[node])
    }

    fn detections(&self) -> impl Iterator<Item = Seconds> {
        self.seats
            .iter()
            .filter_map(|&seat| if let Seat::Broken { detected, .. } = seat { Some(detected) } else { None })
    }
}
