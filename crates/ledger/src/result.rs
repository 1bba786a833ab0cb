//! How an emulated trial of tasks ended.

use cofail_analysis::outcome::Outcome;
use cofail_model::NodeId;
use cofail_testbed::Trial;

use crate::timeline::Timeline;

pub type TaskTrial = Trial<TaskResult>;

/// All that is kept of a valid attempt. The timeline is apart, because it is large and few readers need it.
pub struct Assessment {
    pub result: TaskResult,
    pub timeline: Timeline,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TaskResult {
    /// From the daemons' records alone.
    pub outcome: Outcome,
    /// From the simulator, with the same draws.
    pub twin: Outcome,
    /// Why it was lost, if it was.
    pub cause: Option<Cause>,
    /// The nodes that died with tasks or are cut off from them, and how many.
    pub lost: Vec<(NodeId, u32)>,
}

/// The first strike that lost a task, or else what ended the trial.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    Hazard(usize),
    Group(usize),
    OwnFailure,
    Trace,
    Deadline,
    /// The trial was neither won nor lost.
    Cut,
}

impl From<cofail_hazards::Cause> for Cause {
    fn from(cause: cofail_hazards::Cause) -> Self {
        match cause {
            cofail_hazards::Cause::Hazard(hazard) => Self::Hazard(hazard),
            cofail_hazards::Cause::Group(group) => Self::Group(group),
            cofail_hazards::Cause::Own => Self::OwnFailure,
            cofail_hazards::Cause::Trace => Self::Trace,
        }
    }
}

impl Cause {
    /// As the store and the CSV spell it.
    pub fn kind(self) -> &'static str {
        match self {
            Self::Hazard(_) => "hazard",
            Self::Group(_) => "risk group",
            Self::OwnFailure => "own failure",
            Self::Trace => "trace",
            Self::Deadline => "deadline",
            Self::Cut => "cut",
        }
    }

    pub fn group(self) -> Option<usize> {
        if let Self::Group(group) = self { Some(group) } else { None }
    }

    pub fn hazard(self) -> Option<usize> {
        if let Self::Hazard(hazard) = self { Some(hazard) } else { None }
    }

    pub fn from_parts(kind: &str, group: Option<usize>, hazard: Option<usize>) -> Option<Self> {
        let named = [group.map(Self::Group), hazard.map(Self::Hazard)].into_iter().flatten();
        named.chain([Self::OwnFailure, Self::Trace, Self::Deadline, Self::Cut]).find(|cause| cause.kind() == kind)
    }
}
