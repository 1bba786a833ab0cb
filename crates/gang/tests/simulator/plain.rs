//! The rules of a gang with no cleverness: every node is in an array, and every checkpoint is a step.

use cofail_hazards::Source;
use cofail_model::Seconds;
use cofail_model::draws::Draws;
use cofail_model::scenario::{Checkpoint, Gang, Scenario};

#[derive(Debug)]
pub struct Plain {
    /// None if the work was not done by the horizon.
    pub makespan: Option<Seconds>,
    pub interruptions: u64,
    pub checkpoint_time: Seconds,
    pub served: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Rank {
    On(usize),
    Broken { node: usize, detected: Seconds },
    Vacant,
}

#[derive(Clone, Copy, PartialEq)]
enum Step {
    /// Up to this much work.
    Work(Seconds),
    Central,
    Peer,
    Restart,
    Stopped,
}

/// The intervals and the work must be whole numbers.
pub fn trial(scenario: &Scenario, draws: Draws) -> Plain {
    let gang = scenario.gang().unwrap();
    let source = Source::new(scenario);
    let mut outages = source.outages(draws);
    let mut world = World::new(gang);
    let mut result = Plain { makespan: None, interruptions: 0, checkpoint_time: 0.0, served: 0.0 };
    loop {
        let (strike, reaction) = (outages.next_start(), world.next_reaction());
        let now = strike.min(reaction);
        if now > scenario.horizon() {
            return Plain { served: world.peer.unwrap_or(world.central) / gang.work, ..result };
        }
        if matches!(world.step, Step::Central | Step::Peer) {
            result.checkpoint_time += now - world.now;
        }
        world.now = now;

        if strike <= reaction {
            let strike = outages.next(|node| world.rank_of(node).is_none()).unwrap();
            let was_stopped = world.step == Step::Stopped;
            strike.nodes.iter().for_each(|&node| world.hit(node, strike.detected, strike.end));
            result.interruptions += u64::from(!was_stopped && world.step == Step::Stopped);
        } else if world.step == Step::Work(gang.work) {
            return Plain { makespan: Some(now), served: 1.0, ..result };
        } else {
            world.react();
        }
    }
}

struct World<'a> {
    gang: &'a Gang,
    now: Seconds,
    ranks: Vec<Rank>,
    down_until: Vec<Seconds>,
    has_copies: Vec<bool>,
    step: Step,
    step_end: Seconds,
    done: Seconds,
    central: Seconds,
    peer: Option<Seconds>,
}

impl<'a> World<'a> {
    fn new(gang: &'a Gang) -> Self {
        let mut world = Self {
            gang,
            now: 0.0,
            ranks: gang.order[..gang.size].iter().map(|&node| Rank::On(node)).collect(),
            down_until: vec![0.0; gang.order.len()],
            has_copies: vec![true; gang.size],
            step: Step::Stopped,
            step_end: 0.0,
            done: 0.0,
            central: 0.0,
            peer: None,
        };
        world.work();
        world
    }

    fn rank_of(&self, node: usize) -> Option<usize> {
        self.ranks
            .iter()
            .position(|rank| matches!(*rank, Rank::On(its) | Rank::Broken { node: its, .. } if its == node))
    }

    fn next_reaction(&self) -> Seconds {
        if self.step != Step::Stopped {
            return self.step_end;
        }
        let detections = self.ranks.iter().filter_map(|rank| match *rank {
            Rank::Broken { detected, .. } => Some(detected),
            _ => None,
        });
        let repairs = self.down_until.iter().copied().filter(|&end| end > self.now);
        detections.chain(repairs).fold(f64::INFINITY, f64::min)
    }

    fn hit(&mut self, node: usize, detected: Seconds, end: Seconds) {
        self.down_until[node] = self.down_until[node].max(end);
        let Some(rank) = self.ranks.iter().position(|&rank| rank == Rank::On(node)) else { return };
        self.ranks[rank] = Rank::Broken { node, detected };
        self.step = Step::Stopped;
        self.has_copies[rank] = false;
        let Gang { size, offset, .. } = *self.gang;
        if (0..size).any(|rank| !self.has_copies[rank] && !self.has_copies[(rank + offset) % size]) {
            self.peer = None;
        }
    }

    fn react(&mut self) {
        match self.step {
            Step::Work(done) => {
                self.done = done;
                let is_due = |kind: &Checkpoint| done % kind.every == 0.0;
                match self.gang.central.filter(is_due) {
                    Some(central) => self.begin(Step::Central, central.cost),
                    None => self.begin(Step::Peer, self.gang.peer.unwrap().cost),
                }
                return;
            }
            Step::Central => (self.central, self.peer) = (self.done, None),
            Step::Peer => self.peer = Some(self.done),
            Step::Restart => self.done = self.peer.unwrap_or(self.central),
            Step::Stopped => return self.fill_ranks(),
        }
        self.has_copies.fill(true);
        self.work();
    }

    fn fill_ranks(&mut self) {
        for rank in &mut self.ranks {
            if matches!(*rank, Rank::Broken { detected, .. } if detected <= self.now) {
                *rank = Rank::Vacant;
            }
        }
        for &node in &self.gang.order {
            let is_free = self.rank_of(node).is_none() && self.down_until[node] <= self.now;
            if is_free && let Some(rank) = self.ranks.iter_mut().find(|rank| **rank == Rank::Vacant) {
                *rank = Rank::On(node);
            }
        }
        if self.ranks.iter().all(|rank| matches!(rank, Rank::On(_))) {
            let read =
                if self.peer.is_some() { self.gang.peer } else { self.gang.central.filter(|_| self.central > 0.0) };
            self.begin(Step::Restart, self.gang.restart + read.map_or(0.0, |kind| kind.restore));
        }
    }

    fn work(&mut self) {
        let multiples = self.gang.checkpoints().map(|kind| ((self.done / kind.every).floor() + 1.0) * kind.every);
        let stop = multiples.fold(self.gang.work, f64::min);
        self.begin(Step::Work(stop), stop - self.done);
    }

    fn begin(&mut self, step: Step, length: Seconds) {
        self.step = step;
        self.step_end = self.now + length;
    }
}
