//! One trial, step by step. A step is an order to some daemons, and the next begins once all of them have answered.
//!
//! At one instant, repairs come first, then strikes, then the job's reactions.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use cofail_gang::simulator::{Ending, Phase};
use cofail_hazards::{Cause, OwnedOutages};
use cofail_model::draws::Draws;
use cofail_model::scenario::{Effect, Gang, MAX_STRIKES, Scenario};
use cofail_model::{NodeId, Seconds, no_later};
use cofail_proto::gang_order::Kind as Order;
use cofail_proto::gang_update::Kind as Update;
use cofail_proto::{self as proto, Advance, CheckpointId, Holdings, Standing};

use crate::books::Books;
use crate::history::History;
use crate::result::Played;
use crate::roster::Roster;
use crate::storage::Storage;

pub struct Trial {
    scenario: Arc<Scenario>,
    gang: Gang,
    outages: OwnedOutages,
    roster: Roster,
    storage: Storage,
    books: Books,
    /// What each rank last said that it holds.
    holdings: Vec<Holdings>,
    /// Events that tie may come in either order of their times. This never runs backwards.
    now: Seconds,
    generation: u32,
    step: Step,
    /// The nodes that have still to answer in this step.
    pub awaited: BTreeSet<NodeId>,
    /// To be sent in this order.
    pub orders: VecDeque<(NodeId, Order)>,
}

/// Each has what the answers so far have in common.
enum Step {
    Advancing { advance: Advance, standing: Option<Standing> },
    Striking { cause: Cause, has_broken_ranks: bool },
    Regrouping { agreed: Option<CheckpointId> },
    Ended { ending: Ending, length: Seconds },
}

impl Trial {
    pub fn new(scenario: &Arc<Scenario>, gang: &Gang, draws: Draws, outages: OwnedOutages) -> Self {
        let mut trial = Self {
            scenario: scenario.clone(),
            gang: gang.clone(),
            outages,
            roster: Roster::new(gang),
            storage: Storage::new(gang, draws),
            books: Books::new(scenario, gang),
            holdings: vec![Holdings::default(); gang.size],
            now: 0.0,
            generation: 0,
            step: Step::Regrouping { agreed: None },
            awaited: BTreeSet::new(),
            orders: VecDeque::new(),
        };
        trial.step = trial.advance();
        trial
    }

    pub fn has_ended(&self) -> bool {
        matches!(self.step, Step::Ended { .. })
    }

    /// None unless it has ended.
    pub fn close(self) -> Option<(Played, History)> {
        let Step::Ended { ending, length } = self.step else { return None };
        Some(self.books.close(ending, length))
    }

    pub fn handle_update(&mut self, node: NodeId, update: Update) -> Result<()> {
        let rank = self.roster.rank_of(node);
        let own_rank = || rank.context("word of a rank that it does not have");
        ensure!(self.awaited.contains(&node), "an answer to no order");
        match (update, &mut self.step) {
            (Update::Piece(piece), Step::Advancing { .. }) => {
                let stored = self.storage.write(own_rank()?, piece)?;
                self.orders.extend(stored.map(|checkpoint| (node, Order::Stored(checkpoint))));
                return Ok(());
            }
            (Update::Fetch(checkpoint), Step::Advancing { .. }) => {
                let pieces = self.storage.read(own_rank()?, checkpoint)?;
                self.orders.extend(pieces.map(|piece| (node, Order::Piece(piece))));
                return Ok(());
            }
            (Update::Meeting(meeting), Step::Advancing { .. }) => {
                self.now = self.now.max(meeting.time);
                self.books.enter_meeting(self.now, meeting.checkpoint.unwrap_or_default(), meeting.ends_restart);
                return Ok(());
            }
            (Update::Standing(mut own), Step::Advancing { standing, .. }) => {
                self.holdings[own_rank()?] = own.holdings.take().unwrap_or_default();
                ensure!(*standing.get_or_insert(own) == own, "other progress than the rest of the ranks");
            }
            (Update::Agreed(checkpoint), Step::Regrouping { agreed }) => {
                ensure!(*agreed.get_or_insert(checkpoint) == checkpoint, "another choice than the rest of the ranks");
            }
            (Update::Fallen(fallen), Step::Striking { has_broken_ranks, .. }) => {
                self.roster.confirm_fall(node, fallen.rank.map(|rank| rank as usize))?;
                if let Some(rank) = rank {
                    self.holdings[rank] = Holdings::default();
                    *has_broken_ranks = true;
                    self.books.history.add_break(self.now, rank, node);
                }
            }
            _ => bail!("an answer to another order"),
        }
        self.awaited.remove(&node);
        Ok(())
    }

    /// Ends each step that has all its answers, and begins the next.
    pub fn go_on(&mut self) {
        while self.awaited.is_empty() {
            self.step = match self.step {
                Step::Advancing { advance, standing } => self.end_advance(advance, standing.unwrap_or_default()),
                Step::Striking { cause, has_broken_ranks } => self.end_strike(cause, has_broken_ranks),
                Step::Regrouping { agreed } => {
                    self.books.enter_restart(self.now, agreed.unwrap_or_default());
                    self.advance()
                }
                Step::Ended { .. } => return,
            };
        }
    }

    /// Lets the ranks run until the next strike, or else the horizon.
    fn advance(&mut self) -> Step {
        let (strike, horizon) = (self.outages.next_start(), self.scenario.cutoff);
        let advance = match no_later(strike, horizon) {
            true => Advance { until: strike, inclusive: false },
            false => Advance { until: horizon, inclusive: true },
        };
        self.ask(self.roster.nodes().unwrap_or_default(), &Order::Advance(advance));
        Step::Advancing { advance, standing: None }
    }

    fn end_advance(&mut self, advance: Advance, standing: Standing) -> Step {
        self.books.enter_standing(standing.work, self.surviving());
        match standing.finished {
            Some(time) => {
                self.books.reach(time);
                Step::Ended { ending: Ending::Done, length: time.max(self.now) }
            }
            None if advance.inclusive => self.cut(),
            None => self.strike(),
        }
    }

    fn strike(&mut self) -> Step {
        let Some(strike) = self.outages.next(|node| self.roster.is_spare(node)) else { return self.cut() };
        self.now = self.now.max(strike.start);
        self.books.reach(strike.start);
        self.books.strikes += 1;
        self.books.history.add_strike(&strike, &self.scenario);
        self.roster.hit(&strike);

        let (cause, nodes) = (strike.cause, strike.nodes.to_vec());
        let order = proto::Strike { end: strike.end, crash: strike.effect == Effect::Crash };
        self.ask(nodes, &Order::Strike(order));
        Step::Striking { cause, has_broken_ranks: false }
    }

    fn end_strike(&mut self, cause: Cause, has_broken_ranks: bool) -> Step {
        if has_broken_ranks {
            self.books.enter_stop(self.now, cause, self.surviving(), &self.scenario);
        }
        if self.roster.is_stranded() {
            Step::Ended { ending: Ending::Stranded, length: self.now }
        } else if self.books.strikes >= MAX_STRIKES {
            Step::Ended { ending: Ending::Cut, length: self.now }
        } else if self.books.is_under_way() {
            self.advance()
        } else {
            self.refill()
        }
    }

    /// Gives out vacant ranks until all have a node, or a strike comes first.
    fn refill(&mut self) -> Step {
        loop {
            let (strike, change) = (self.outages.next_start(), self.roster.next_change());
            if !no_later(strike.min(change), self.scenario.cutoff) {
                return self.cut();
            } else if no_later(strike, change) {
                return self.strike();
            }

            self.now = self.now.max(change);
            self.books.reach(change);
            for (rank, node) in self.roster.refill(self.now) {
                self.orders.push_back((node, Order::Take(proto::Take { rank: rank as u32, time: self.now })));
                self.books.history.add_takeover(self.now, rank, node);
            }
            if let Some(nodes) = self.roster.nodes() {
                return self.regroup(nodes);
            } else if !self.roster.any_is_broken() {
                self.books.enter_phase(self.now, Phase::Waiting);
            }
        }
    }

    fn regroup(&mut self, nodes: Vec<NodeId>) -> Step {
        self.generation += 1;
        let regroup = proto::Regroup {
            generation: self.generation,
            time: self.now,
            roster: nodes.iter().map(|&node| node as u32).collect(),
            central: self.storage.checkpoint(),
        };
        self.ask(nodes, &Order::Regroup(regroup));
        Step::Regrouping { agreed: None }
    }

    fn cut(&mut self) -> Step {
        self.books.reach_unfinished(self.scenario.cutoff);
        Step::Ended { ending: Ending::Cut, length: self.scenario.cutoff.max(self.now) }
    }

    /// For the books only. The ranks choose for themselves.
    fn surviving(&self) -> CheckpointId {
        cofail_ranks::choose(&self.gang, &self.holdings, self.storage.checkpoint())
    }

    fn ask(&mut self, nodes: Vec<NodeId>, order: &Order) {
        self.orders.extend(nodes.iter().map(|&node| (node, order.clone())));
        self.awaited.extend(nodes);
    }
}
