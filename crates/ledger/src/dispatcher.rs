//! The scheduler on the testbed: what it hears of the nodes, and when (docs/model.md, "Recovery").
//!
//! A notice or word of a new life leaves when its daemon says that it did, and then passes a shaper like any other message.
//! The nodes of one strike stamp their cues a moment apart, but the scheduler must make one split for them all. So what is
//! cued for one time is a wave, which leaves with its last member. The scheduler does nothing past a wave that is not in.

use std::collections::VecDeque;
use std::sync::Arc;

use cofail_model::draws::Draws;
use cofail_model::scenario::Scenario;
use cofail_model::{NodeId, Party, Seconds, no_later};
use cofail_node::shaper::Shaper;
use cofail_tasks::node::Record;
use cofail_tasks::scheduler::{Reissue, Scheduler};

use crate::cues::{Cue, Cues};
use crate::ledger::Ledger;
use crate::signals::{Signal, SignalKind};

pub struct Dispatcher {
    scenario: Arc<Scenario>,
    draws: Draws,
    scheduler: Scheduler,
    /// Whether a daemon records that its notice leaves. If not, it leaves as cued, once the crash is recorded.
    daemons_record_notices: bool,
    waves: VecDeque<Wave>,
    shaper: Shaper,
    nodes: Vec<Line>,
}

struct Wave {
    meant: Seconds,
    cues: Vec<Cue>,
}

/// From a node to the scheduler.
#[derive(Clone, Copy, Default)]
struct Line {
    /// How many crashes and repairs have been cued that the scheduler has yet to hear of.
    unheard: u32,
    is_cut_for_good: bool,
}

impl Dispatcher {
    /// None if the scenario has no recovery.
    pub fn new(scenario: &Arc<Scenario>, draws: Draws, daemons_record_notices: bool) -> Option<Self> {
        Some(Self {
            scheduler: Scheduler::new(scenario, draws)?,
            scenario: scenario.clone(),
            draws,
            daemons_record_notices,
            waves: VecDeque::new(),
            shaper: Shaper::default(),
            nodes: vec![Line::default(); scenario.nodes.len()],
        })
    }

    pub fn handle_cue(&mut self, meant: Seconds, cue: &Cue) {
        if let Cue::Crash { node } | Cue::Repair { node, .. } = *cue {
            self.nodes[node].unheard += 1;
        }
        if matches!(cue, Cue::Detect { .. } | Cue::Repair { .. } | Cue::Partition(_) | Cue::Heal(_)) {
            match self.waves.back_mut() {
                Some(wave) if no_later(meant, wave.meant) => wave.cues.push(cue.clone()),
                _ => self.waves.push_back(Wave { meant, cues: vec![cue.clone()] }),
            }
        }
    }

    pub fn handle_record(&mut self, node: NodeId, record: Record) {
        self.scheduler.handle_record(node, record);
    }

    /// Sends off the waves that are in. Every cue of the present time must have been handled.
    pub fn launch_waves(&mut self, ledger: &Ledger) {
        while let Some(leaves) = self.waves.front().and_then(|wave| self.departure(wave, ledger))
            && let Some(Wave { meant, cues }) = self.waves.pop_front()
        {
            self.hear_until(meant.next_down());
            for cue in cues {
                match cue {
                    Cue::Detect { node, life } => self.send(Signal::new(SignalKind::Notice, node, life, leaves)),
                    Cue::Repair { node, life } => self.send(Signal::new(SignalKind::Back, node, life, leaves)),
                    Cue::Partition(partition) => {
                        self.shaper.begin_partition(partition.number, partition.nodes.clone());
                        for &node in &partition.nodes {
                            self.nodes[node].is_cut_for_good |= partition.is_for_good();
                        }
                    }
                    Cue::Heal(partition) => self.shaper.end_partition(partition.number, leaves),
                    _ => {}
                }
            }
        }
    }

    pub fn next_due(&self) -> Option<Seconds> {
        let due = [self.shaper.next_due(), self.scheduler.next_due()].into_iter().flatten().reduce(f64::min)?;
        let waits_for_wave = self.waves.front().is_some_and(|wave| wave.meant <= due);
        (!waits_for_wave && no_later(due, self.scenario.horizon())).then_some(due)
    }

    /// Does what is due next, which may be only to listen.
    pub fn poll(&mut self) -> Reissue {
        let Some(now) = self.next_due() else { return Reissue::default() };
        self.hear_until(now);
        if self.scheduler.next_due().is_some_and(|due| due <= now) { self.scheduler.poll() } else { Reissue::default() }
    }

    /// Whether a task that is in no queue may yet be issued again.
    pub fn may_reissue(&self, cues: &Cues) -> bool {
        self.scheduler.may_reissue(|node| {
            let Line { unheard, is_cut_for_good } = self.nodes[node];
            !is_cut_for_good && (unheard > 0 || !cues.is_held_for_good(node))
        })
    }

    /// None while a record of the wave is missing.
    fn departure(&self, wave: &Wave, ledger: &Ledger) -> Option<Seconds> {
        wave.cues.iter().try_fold(wave.meant, |latest, cue| {
            let stamp = match *cue {
                Cue::Detect { node, life } if self.daemons_record_notices => ledger.life(node, life)?.detected?,
                Cue::Detect { node, life } => ledger.life(node, life)?.crashed?,
                Cue::Repair { node, life } => ledger.life(node, life)?.began,
                _ => latest,
            };
            Some(latest.max(stamp))
        })
    }

    fn send(&mut self, signal: Signal) {
        let me = Party::Scheduler.number(self.nodes.len());
        self.shaper.hold(signal.sent, signal.to(me, &self.scenario, self.draws));
    }

    fn hear_until(&mut self, time: Seconds) {
        while let Some(announcement) = self.shaper.release(time) {
            self.nodes[announcement.from].unheard -= 1;
            self.scheduler.handle_announcement(&announcement);
        }
    }
}
