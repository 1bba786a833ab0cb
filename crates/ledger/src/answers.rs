//! The cues that each daemon has yet to answer with a record. It answers them in the order in which they were sent.

use std::collections::VecDeque;

use cofail_model::{Life, NodeId, Seconds};
use cofail_tasks::node::What;

use crate::cues::Cue;

pub struct Answers(Vec<Daemon>);

#[derive(Clone, Default)]
struct Daemon {
    awaited: VecDeque<Awaited>,
    /// By the cues sent so far.
    is_down: bool,
}

#[derive(Clone)]
pub struct Awaited {
    pub cue: Cue,
    pub meant: Seconds,
}

impl Awaited {
    fn answer(&self) -> Option<What> {
        match self.cue {
            Cue::Crash { .. } => Some(What::Crashed),
            Cue::Detect { .. } => Some(What::Detected),
            Cue::Repair { .. } => Some(What::Repaired),
            Cue::Partition(_) => Some(What::Partitioned),
            Cue::Heal(_) => Some(What::Healed),
            Cue::Report => Some(What::Reported),
            Cue::Reallocate => Some(What::Triggered),
            Cue::Close => None,
        }
    }

    /// A reallocation at time 0 comes with the Start, and needs no order of its own.
    pub fn is_opening(&self) -> bool {
        matches!(self.cue, Cue::Reallocate) && self.meant == 0.0
    }
}

impl Answers {
    pub fn new(nodes: usize) -> Self {
        Self(vec![Daemon::default(); nodes])
    }

    /// A node that is down neither reports nor reallocates.
    pub fn expect(&mut self, node: NodeId, awaited: Awaited) {
        let daemon = &mut self.0[node];
        match awaited.cue {
            Cue::Crash { .. } => daemon.is_down = true,
            Cue::Repair { .. } => daemon.is_down = false,
            Cue::Report | Cue::Reallocate if daemon.is_down => return,
            _ => {}
        }
        daemon.awaited.push_back(awaited);
    }

    /// The cue that a record answers, if it answers one.
    pub fn handle_record(&mut self, node: NodeId, what: What) -> Option<Awaited> {
        let awaited = &mut self.0[node].awaited;
        // By the daemon's clock a very early cue can come before the opening, which a crash then leaves out.
        let is_overtaken = awaited.front()?.is_opening() && what != What::Triggered;
        let position = usize::from(is_overtaken);
        if awaited.get(position)?.answer() != Some(what) {
            return None;
        }
        let answered = awaited.remove(position);
        if is_overtaken && what == What::Crashed {
            awaited.pop_front();
        }
        answered
    }

    /// The lives whose repair has been cued and not answered, each with its node and its time.
    pub fn repairs(&self) -> impl Iterator<Item = (NodeId, Life, Seconds)> {
        self.0.iter().flat_map(|daemon| &daemon.awaited).filter_map(|awaited| match awaited.cue {
            Cue::Repair { node, life } => Some((node, life, awaited.meant)),
            _ => None,
        })
    }
}
