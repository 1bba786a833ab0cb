//! One rank, from one Regroup to the next: it restarts, works, and meets the others at every checkpoint.
//!
//! A checkpoint or a restart is carried out only if it ends within the controller's Advance. One that a strike would cut
//! short changes no copy, so nothing is under way when every rank has answered.

use anyhow::{Context, Result, bail, ensure};
use cofail_model::draws::Draws;
use cofail_model::scenario::Gang;
use cofail_model::{NodeId, Seconds, no_later};
use cofail_proto::checkpoint_id::Kind;
use cofail_proto::gang_frame::Kind as Frame;
use cofail_proto::gang_update::Kind as Update;
use cofail_proto::{self as proto, Advance, CheckpointId, Choice, GangFrame, Piece, Regroup, Standing};

use crate::chair::{CHAIR, Chair};
use crate::copies::Copies;
use crate::post::Post;
use crate::schedule::{self, partner, ward};
use crate::state::{Assembly, State};

/// What a rank needs for each event.
pub struct Turn<'a> {
    pub gang: &'a Gang,
    pub draws: Draws,
    pub post: &'a mut Post,
}

#[derive(Debug)]
pub struct Rank {
    number: usize,
    pub copies: Copies,
    generation: u32,
    roster: Vec<NodeId>,
    chair: Chair,
    /// When the last meeting ended, or the Regroup came.
    time: Seconds,
    /// What the job last wrote or read. None until the ranks have agreed.
    checkpoint: Option<CheckpointId>,
    /// The restart that is still to be carried out.
    restart: Option<Choice>,
    /// The one that is still to be answered.
    advance: Option<Advance>,
    meeting: Option<Meeting>,
    /// Its own state as it comes back, and its ward's. Either can come before this rank has its Advance.
    own: Delivery,
    wards: Delivery,
}

/// A checkpoint or a restart that is being carried out.
#[derive(Debug)]
struct Meeting {
    checkpoint: CheckpointId,
    ends: Seconds,
    awaits: Awaited,
    /// They replace the old ones once every rank has arrived.
    copies: Copies,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Awaited {
    OwnState,
    WardsState,
    Storage,
    Release,
}

#[derive(Debug, Default)]
struct Delivery {
    assembly: Assembly,
    whole: Option<State>,
}

impl Delivery {
    fn push(&mut self, piece: Piece, gang: &Gang) -> Result<()> {
        ensure!(self.whole.is_none(), "a state that nobody asked for");
        self.whole = self.assembly.push(piece, gang.state)?;
        Ok(())
    }

    fn take(&mut self, rank: usize, checkpoint: CheckpointId) -> Result<Option<State>> {
        let Some(state) = self.whole.take() else { return Ok(None) };
        ensure!((state.rank, state.checkpoint) == (rank, checkpoint), "the state of another rank or checkpoint");
        Ok(Some(state))
    }
}

impl Rank {
    /// At the start of the job.
    pub fn first(number: usize, roster: Vec<NodeId>) -> Self {
        Self {
            number,
            copies: Copies::default(),
            generation: 0,
            roster,
            chair: Chair::new(None),
            time: 0.0,
            checkpoint: Some(schedule::START),
            restart: None,
            advance: None,
            meeting: None,
            own: Delivery::default(),
            wards: Delivery::default(),
        }
    }

    /// After a Regroup, with the `copies` that the node has.
    pub fn regrouped(number: usize, copies: Copies, regroup: &Regroup, turn: &mut Turn) -> Self {
        let rank = Self {
            copies,
            generation: regroup.generation,
            chair: Chair::new(regroup.central),
            time: regroup.time,
            checkpoint: None,
            ..Self::first(number, regroup.roster.iter().map(|&node| node as NodeId).collect())
        };
        rank.send(CHAIR, Frame::Holdings(rank.copies.holdings()), turn);
        rank
    }

    pub fn handle_advance(&mut self, advance: Advance, turn: &mut Turn) -> Result<()> {
        ensure!(self.advance.replace(advance).is_none(), "an Advance before the last was answered");
        self.go_on(turn)
    }

    pub fn handle_stored(&mut self, checkpoint: CheckpointId, turn: &mut Turn) -> Result<()> {
        let meeting = self.meeting.take_if(|it| it.awaits == Awaited::Storage && it.checkpoint == checkpoint);
        self.arrive(meeting.context("word of a checkpoint that is not being written")?, turn);
        Ok(())
    }

    /// From the controller or from its partner.
    pub fn handle_own_piece(&mut self, piece: Piece, turn: &mut Turn) -> Result<()> {
        self.own.push(piece, turn.gang)?;
        self.take_deliveries(turn)
    }

    pub fn handle_frame(&mut self, from: NodeId, frame: Frame, turn: &mut Turn) -> Result<()> {
        match frame {
            Frame::Copy(piece) => {
                self.wards.push(piece, turn.gang)?;
                self.take_deliveries(turn)?;
            }
            Frame::Returned(piece) => self.handle_own_piece(piece, turn)?,
            Frame::Holdings(holdings) => {
                let sender = self.roster.iter().position(|&node| node == from).context("holdings of a spare")?;
                let choices = self.chair.handle_holdings(turn.gang, sender, holdings).unwrap_or_default();
                for (rank, choice) in choices.into_iter().enumerate() {
                    self.send(rank, Frame::Choice(choice), turn);
                }
            }
            Frame::Choice(choice) => {
                let checkpoint = choice.checkpoint.unwrap_or_default();
                ensure!(self.checkpoint.replace(checkpoint).is_none(), "a second choice of checkpoint");
                self.restart = Some(choice);
                turn.post.updates.push(Update::Agreed(checkpoint));
            }
            Frame::Arrived(checkpoint) => {
                if self.chair.handle_arrival(turn.gang, checkpoint)? {
                    (0..turn.gang.size).for_each(|rank| self.send(rank, Frame::Released(checkpoint), turn));
                }
            }
            Frame::Released(checkpoint) => self.handle_release(checkpoint, turn)?,
        }
        Ok(())
    }

    /// Begins the next meeting, or answers the Advance if that has no room for one.
    fn go_on(&mut self, turn: &mut Turn) -> Result<()> {
        let (Some(advance), Some(last)) = (self.advance, self.checkpoint) else { bail!("an Advance out of turn") };
        let gang = turn.gang;
        let fits = |end| if advance.inclusive { no_later(end, advance.until) } else { !no_later(advance.until, end) };

        if let Some(choice) = self.restart {
            let ends = self.time + schedule::restart_time(gang, last);
            if fits(ends) {
                return self.read(last, ends, choice.return_kept, turn);
            }
            self.answer(last.work, None, turn);
            return Ok(());
        }

        let next = schedule::next_after(gang, last.work);
        let next_stop = next.map_or(gang.work, |checkpoint| checkpoint.work);
        let ends = self.time + (next_stop - last.work) + next.map_or(0.0, |it| schedule::cost(gang, it));
        match next {
            Some(checkpoint) if fits(ends) => return self.write(checkpoint, ends, turn),
            None if fits(ends) => self.answer(gang.work, Some(ends), turn),
            _ => self.answer((last.work + (advance.until - self.time).max(0.0)).min(next_stop), None, turn),
        }
        Ok(())
    }

    fn answer(&mut self, work: Seconds, finished: Option<Seconds>, turn: &mut Turn) {
        self.advance = None;
        turn.post.updates.push(Update::Standing(Standing { work, finished, holdings: Some(self.copies.holdings()) }));
    }

    fn write(&mut self, checkpoint: CheckpointId, ends: Seconds, turn: &mut Turn) -> Result<()> {
        let state = State::at(turn.draws, self.number, checkpoint, turn.gang.state);
        let meeting = Meeting { checkpoint, ends, awaits: Awaited::Storage, copies: Copies::default() };
        if checkpoint.kind() == Kind::Peer {
            self.share(state, meeting, turn);
        } else {
            turn.post.updates.extend(state.pieces().map(Update::Piece));
            self.meeting = Some(meeting);
        }
        self.take_deliveries(turn)
    }

    fn read(&mut self, checkpoint: CheckpointId, ends: Seconds, return_kept: bool, turn: &mut Turn) -> Result<()> {
        if return_kept {
            let kept = self.copies.kept.take().context("a call for a copy that the rank lacks")?;
            kept.pieces().for_each(|piece| self.send(ward(turn.gang, self.number), Frame::Returned(piece), turn));
        }
        let meeting = Meeting { checkpoint, ends, awaits: Awaited::OwnState, copies: Copies::default() };
        match checkpoint.kind() {
            Kind::Unspecified => self.arrive(meeting, turn),
            Kind::Central => {
                turn.post.updates.push(Update::Fetch(checkpoint));
                self.meeting = Some(meeting);
            }
            Kind::Peer => {
                self.own.whole = self.own.whole.take().or(self.copies.own.take());
                self.meeting = Some(meeting);
            }
        }
        self.take_deliveries(turn)
    }

    /// Carries the meeting on with the states that have come whole.
    fn take_deliveries(&mut self, turn: &mut Turn) -> Result<()> {
        while let Some(mut meeting) = self.meeting.take() {
            let checkpoint = meeting.checkpoint;
            if meeting.awaits == Awaited::OwnState
                && let Some(state) = self.own.take(self.number, checkpoint)?
            {
                ensure!(state.is_intact(turn.draws), "the state that rank {} read is damaged", self.number);
                match checkpoint.kind() {
                    Kind::Peer => self.share(state, meeting, turn),
                    _ => self.arrive(meeting, turn),
                }
            } else if meeting.awaits == Awaited::WardsState
                && let Some(state) = self.wards.take(ward(turn.gang, self.number), checkpoint)?
            {
                meeting.copies.kept = state.is_intact(turn.draws).then_some(state);
                self.arrive(meeting, turn);
            } else {
                self.meeting = Some(meeting);
                break;
            }
        }
        Ok(())
    }

    /// Sends its state to its partner, and keeps it too.
    fn share(&mut self, state: State, meeting: Meeting, turn: &mut Turn) {
        state.pieces().for_each(|piece| self.send(partner(turn.gang, self.number), Frame::Copy(piece), turn));
        let copies = Copies { own: Some(state), kept: None };
        self.meeting = Some(Meeting { awaits: Awaited::WardsState, copies, ..meeting });
    }

    fn arrive(&mut self, meeting: Meeting, turn: &mut Turn) {
        self.send(CHAIR, Frame::Arrived(meeting.checkpoint), turn);
        self.meeting = Some(Meeting { awaits: Awaited::Release, ..meeting });
    }

    fn handle_release(&mut self, checkpoint: CheckpointId, turn: &mut Turn) -> Result<()> {
        let meeting = self.meeting.take_if(|it| it.awaits == Awaited::Release && it.checkpoint == checkpoint);
        let Meeting { ends, copies, .. } = meeting.context("the end of a meeting that the rank is not at")?;
        let ends_restart = self.restart.take().is_some();
        (self.time, self.checkpoint, self.copies) = (ends, Some(checkpoint), copies);
        if self.number == CHAIR {
            let meeting = proto::Meeting { time: ends, checkpoint: Some(checkpoint), ends_restart };
            turn.post.updates.push(Update::Meeting(meeting));
        }
        self.go_on(turn)
    }

    fn send(&self, rank: usize, frame: Frame, turn: &mut Turn) {
        turn.post.frames.push((self.roster[rank], GangFrame { generation: self.generation, kind: Some(frame) }));
    }
}
