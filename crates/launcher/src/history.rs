//! What happened in a trial, in order. Stored as protobuf, so the tags are part of the run format.

use anyhow::{Context, Result, ensure};
use cofail_gang::simulator::{Observer, Phase, Source};
use cofail_hazards::{Cause, Strike};
use cofail_model::scenario::{Effect, Scenario};
use cofail_model::{NodeId, Seconds};

#[derive(Clone, PartialEq, prost::Message)]
pub struct History {
    #[prost(message, repeated, tag = "1")]
    entries: Vec<Entry>,
}

/// A field that its kind does not speak of is 0.
#[derive(Clone, PartialEq, prost::Message)]
struct Entry {
    #[prost(enumeration = "Kind", tag = "1")]
    kind: i32,
    #[prost(double, tag = "2")]
    time: Seconds,
    #[prost(uint32, repeated, tag = "3")]
    nodes: Vec<u32>,
    #[prost(uint32, tag = "4")]
    rank: u32,
    /// That stands as a phase begins.
    #[prost(double, tag = "5")]
    work: Seconds,
    /// A strike's, by [`Cause::index`].
    #[prost(uint32, tag = "6")]
    cause: u32,
    #[prost(double, tag = "7")]
    detected: Seconds,
    #[prost(double, tag = "8")]
    end: Seconds,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, prost::Enumeration)]
#[repr(i32)]
enum Kind {
    Crash = 0,
    Partition = 1,
    RankBroke = 2,
    RankTaken = 3,
    Running = 4,
    Undetected = 5,
    Waiting = 6,
    RestartFromPeer = 7,
    RestartFromCentral = 8,
    RestartFromNothing = 9,
}

const PHASES: [(Kind, Phase); 6] = [
    (Kind::Running, Phase::Running),
    (Kind::Undetected, Phase::Undetected),
    (Kind::Waiting, Phase::Waiting),
    (Kind::RestartFromPeer, Phase::Restarting(Source::Peer)),
    (Kind::RestartFromCentral, Phase::Restarting(Source::Central)),
    (Kind::RestartFromNothing, Phase::Restarting(Source::Nothing)),
];

impl Entry {
    fn of(kind: Kind, time: Seconds) -> Self {
        Self { kind: kind.into(), time, ..Self::default() }
    }

    fn of_rank(kind: Kind, time: Seconds, rank: usize, node: NodeId) -> Self {
        Self { rank: rank as u32, nodes: vec![node as u32], ..Self::of(kind, time) }
    }

    fn replay(&self, scenario: &Scenario, observer: &mut impl Observer) -> Option<()> {
        let Self { time, detected, end, .. } = *self;
        let nodes: Vec<NodeId> = self.nodes.iter().map(|&node| node as NodeId).collect();
        match Kind::try_from(self.kind).ok()? {
            kind @ (Kind::Crash | Kind::Partition) => {
                let cause = Cause::all(scenario).nth(self.cause as usize)?;
                let effect = if kind == Kind::Crash { Effect::Crash } else { Effect::Partition };
                observer.strike(&Strike { cause, effect, start: time, detected, end, nodes: &nodes });
            }
            Kind::RankBroke => observer.rank_broke(time, self.rank as usize, *nodes.first()?),
            Kind::RankTaken => observer.rank_taken(time, self.rank as usize, *nodes.first()?),
            kind => observer.phase(time, PHASES.iter().find(|(it, _)| *it == kind)?.1, self.work),
        }
        Some(())
    }
}

impl History {
    /// Tells `observer` what the daemons did, as the simulator would of its own trial. Fails if the history is damaged.
    pub fn replay(&self, scenario: &Scenario, observer: &mut impl Observer) -> Result<()> {
        const MISFIT: &str = "a timeline does not fit the scenario";
        let nodes = scenario.nodes.len();
        for entry in &self.entries {
            let has_nodes = entry.nodes.iter().chain([&entry.rank]).all(|&node| (node as usize) < nodes);
            ensure!(has_nodes && (entry.time + entry.work).is_finite() && entry.end >= 0.0, MISFIT);
            entry.replay(scenario, observer).context(MISFIT)?;
        }
        Ok(())
    }

    pub(crate) fn add_strike(&mut self, strike: &Strike, scenario: &Scenario) {
        let kind = if strike.effect == Effect::Crash { Kind::Crash } else { Kind::Partition };
        self.entries.push(Entry {
            nodes: strike.nodes.iter().map(|&node| node as u32).collect(),
            cause: strike.cause.index(scenario) as u32,
            detected: strike.detected,
            end: strike.end,
            ..Entry::of(kind, strike.start)
        });
    }

    pub(crate) fn add_break(&mut self, time: Seconds, rank: usize, node: NodeId) {
        self.entries.push(Entry::of_rank(Kind::RankBroke, time, rank, node));
    }

    pub(crate) fn add_takeover(&mut self, time: Seconds, rank: usize, node: NodeId) {
        self.entries.push(Entry::of_rank(Kind::RankTaken, time, rank, node));
    }

    pub(crate) fn add_phase(&mut self, time: Seconds, phase: Phase, work: Seconds) {
        let (kind, _) = PHASES.into_iter().find(|&(_, it)| it == phase).expect("every phase is listed");
        self.entries.push(Entry { work, ..Entry::of(kind, time) });
    }
}
