//! A node in one trial of a gang: a rank, a spare, or down.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use cofail_model::draws::Draws;
use cofail_model::scenario::Gang;
use cofail_model::{NodeId, Seconds};
use cofail_proto::gang_order::Kind as Order;
use cofail_proto::gang_update::Kind as Update;
use cofail_proto::{Fallen, GangFrame, Regroup};

use crate::post::Post;
use crate::rank::{Rank, Turn};

/// After an error it is of no further use.
#[derive(Debug)]
pub struct Member {
    gang: Arc<Gang>,
    me: NodeId,
    draws: Draws,
    /// The number of the rank that it has, if any.
    seat: Option<usize>,
    /// A spare that has taken a rank has this only from the next Regroup on.
    rank: Option<Rank>,
    generation: u32,
    down_until: Seconds,
    /// Frames that overtook their Regroup, each with its sender.
    early: Vec<(NodeId, GangFrame)>,
}

impl Member {
    /// A node at the start of the job.
    pub fn new(gang: Arc<Gang>, me: NodeId, draws: Draws) -> Self {
        let roster = &gang.order[..gang.size];
        let seat = roster.iter().position(|&node| node == me);
        let rank = seat.map(|number| Rank::first(number, roster.to_vec()));
        Self { seat, rank, ..Self::spare(gang, me, draws) }
    }

    /// A node that has nothing, as in a process that joins a trial under way.
    pub fn spare(gang: Arc<Gang>, me: NodeId, draws: Draws) -> Self {
        Self { gang, me, draws, seat: None, rank: None, generation: 0, down_until: 0.0, early: Vec::new() }
    }

    pub fn handle_order(&mut self, order: Order, post: &mut Post) -> Result<()> {
        let turn = &mut Turn { gang: &self.gang, draws: self.draws, post };
        match order {
            Order::Advance(advance) => held(&mut self.rank)?.handle_advance(advance, turn)?,
            Order::Stored(checkpoint) => held(&mut self.rank)?.handle_stored(checkpoint, turn)?,
            Order::Piece(piece) => held(&mut self.rank)?.handle_own_piece(piece, turn)?,
            Order::Strike(strike) => {
                self.down_until = self.down_until.max(strike.end);
                self.rank = None;
                post.updates.push(Update::Fallen(Fallen { rank: self.seat.take().map(|number| number as u32) }));
            }
            Order::Take(take) => {
                ensure!(self.down_until <= take.time, "a rank for a node that is down");
                ensure!(self.seat.replace(take.rank as usize).is_none(), "a second rank for one node");
            }
            Order::Regroup(regroup) => self.handle_regroup(&regroup, post)?,
        }
        self.take_own_frames(post)
    }

    pub fn handle_frame(&mut self, from: NodeId, frame: GangFrame, post: &mut Post) -> Result<()> {
        self.take_frame(from, frame, post)?;
        self.take_own_frames(post)
    }

    fn handle_regroup(&mut self, regroup: &Regroup, post: &mut Post) -> Result<()> {
        let roster = &regroup.roster;
        let is_listed =
            |&number: &usize| roster.len() == self.gang.size && roster.get(number) == Some(&(self.me as u32));
        let number = self.seat.filter(is_listed).context("a Regroup that does not list the node at its rank")?;

        let copies = self.rank.take().map(|rank| rank.copies).unwrap_or_default();
        let turn = &mut Turn { gang: &self.gang, draws: self.draws, post };
        self.rank = Some(Rank::regrouped(number, copies, regroup, turn));
        self.generation = regroup.generation;
        std::mem::take(&mut self.early).into_iter().try_for_each(|(from, frame)| self.take_frame(from, frame, post))
    }

    fn take_frame(&mut self, from: NodeId, frame: GangFrame, post: &mut Post) -> Result<()> {
        if frame.generation > self.generation {
            self.early.push((from, frame));
            return Ok(());
        }
        let kind = frame.kind.filter(|_| frame.generation == self.generation).context("a frame out of order")?;
        held(&mut self.rank)?.handle_frame(from, kind, &mut Turn { gang: &self.gang, draws: self.draws, post })
    }

    /// The chair is one of the ranks that it hears and answers.
    fn take_own_frames(&mut self, post: &mut Post) -> Result<()> {
        while let Some(position) = post.frames.iter().position(|&(to, _)| to == self.me) {
            let (me, frame) = post.frames.remove(position);
            self.take_frame(me, frame, post)?;
        }
        Ok(())
    }
}

fn held(rank: &mut Option<Rank>) -> Result<&mut Rank> {
    rank.as_mut().context("a message for a rank, to a node that has none")
}
