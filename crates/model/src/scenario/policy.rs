//! What a scenario says about its policy: which one, and when it runs. [`crate::policy`] makes the decisions.

use std::fmt;
use std::sync::Arc;

use cofail_text as text;

use crate::decision::Transfer;
use crate::time::Seconds;

/// A periodic policy stops after this many rounds, so that every trial ends even if its tasks only bounce.
pub const MAX_ROUNDS: u32 = 10_000;
/// In rounds. Keeps a whole number that float noise has lowered from being rounded down.
const NOISE: f64 = 1e-9;

#[derive(Clone, Debug)]
pub struct Policy {
    pub kind: Kind,
    /// When the nodes first reallocate: t_b in the paper.
    pub at: Seconds,
    /// The share of its excess that a node sends.
    pub fraction: f64,
    pub rounding: Rounding,
    /// How long before a reallocation the nodes send their queue reports.
    pub lead: Seconds,
    /// For `Kind::Plan`: each sender's transfers, in node order.
    pub plan: Vec<Vec<Transfer>>,
    /// From `at` on, the policy also runs at this interval.
    pub every: Option<Seconds>,
    /// Whether, from `at` on, a node also runs it on each notice.
    pub on_notice: bool,
    /// For `Kind::External`.
    pub external: Option<Arc<External>>,
}

/// docs/model.md defines each, under "Policies".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    None,
    Speed,
    Reliability,
    CfAware,
    Plan,
    Adaptive,
    External,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    /// A sender's excess is rounded once, and dealt out in whole tasks.
    Total,
    /// Each batch is rounded down, as in eq. (2) of the paper.
    Each,
}

/// A policy outside the program.
#[derive(Debug)]
pub struct External {
    pub source: Source,
    /// Wall seconds that it may take to answer.
    pub timeout: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    /// A program and its arguments.
    Command(Vec<String>),
    Address(String),
}

impl Policy {
    /// That of a workload without tasks.
    pub(super) fn none() -> Self {
        Self {
            kind: Kind::None,
            at: 0.0,
            fraction: 1.0,
            rounding: Rounding::Total,
            lead: 0.0,
            plan: Vec::new(),
            every: None,
            on_notice: false,
            external: None,
        }
    }

    /// When the nodes first reallocate, if they do.
    pub fn trigger(&self) -> Option<Seconds> {
        self.trigger_number(0)
    }

    /// When the nodes first send their queue reports, if they do.
    pub fn report_time(&self) -> Option<Seconds> {
        self.report_number(0)
    }

    /// When they reallocate by the clock for the `round`-th time, from 0.
    pub fn trigger_number(&self, round: u32) -> Option<Seconds> {
        if self.kind == Kind::None || round >= MAX_ROUNDS {
            return None;
        }
        match self.every {
            Some(every) => Some(self.at + f64::from(round) * every),
            None => (round == 0).then_some(self.at),
        }
    }

    /// When they send their queue reports for the `round`-th time, from 0.
    ///
    /// Each reallocation by the clock that is later than `lead` has reports before it (docs/model.md, "A trial", rule 5).
    pub fn report_number(&self, round: u32) -> Option<Seconds> {
        let triggers_without_reports = match self.every {
            Some(every) if self.at <= self.lead => ((self.lead - self.at) / every + 1.0 + NOISE) as u32,
            _ => 0,
        };
        let trigger = self.trigger_number(round.saturating_add(triggers_without_reports))?;
        (trigger > self.lead).then_some(trigger - self.lead)
    }

    /// Whether a node can run it more than once.
    pub fn repeats(&self) -> bool {
        self.every.is_some() || self.on_notice
    }

    /// Whether [`crate::policy::opening`] tells everything that will ever be sent.
    pub fn is_foreseeable(&self) -> bool {
        !self.repeats() && self.kind != Kind::External && self.trigger().is_none_or(|at| at == 0.0)
    }
}

impl Kind {
    pub const NAMES: [(&str, Self); 7] = [
        ("none", Self::None),
        ("speed", Self::Speed),
        ("reliability", Self::Reliability),
        ("cf-aware", Self::CfAware),
        ("plan", Self::Plan),
        ("adaptive", Self::Adaptive),
        ("external", Self::External),
    ];

    pub fn name(self) -> &'static str {
        name_in(&Self::NAMES, self)
    }

    /// Whether it sends an excess by the formula, and so goes by `fraction` and `rounding`.
    pub fn splits_excess(self) -> bool {
        matches!(self, Self::Speed | Self::Reliability | Self::CfAware | Self::Adaptive)
    }
}

impl Rounding {
    pub const NAMES: [(&str, Self); 2] = [("total", Self::Total), ("each", Self::Each)];

    pub fn name(self) -> &'static str {
        name_in(&Self::NAMES, self)
    }
}

fn name_in<T: PartialEq>(names: &[(&'static str, T)], wanted: T) -> &'static str {
    let (name, _) = names.iter().find(|(_, value)| *value == wanted).expect("`NAMES` lists every variant");
    name
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Command(words) => write!(f, "the policy `{}`", text::command_line(words)),
            Self::Address(address) => write!(f, "the policy at {address}"),
        }
    }
}
