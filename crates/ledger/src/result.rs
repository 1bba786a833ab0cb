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
    /// The dead nodes that hold tasks, and how many.
    pub lost: Vec<(NodeId, u32)>,
}

/// What crashed the first node that lost a task, or else the deadline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    Group(usize),
    OwnFailure,
    Trace,
    Deadline,
}

impl Cause {
    /// Its kind as the store and the CSV spell it, and the group if it is one.
    pub fn parts(self) -> (&'static str, Option<usize>) {
        match self {
            Self::Group(group) => ("risk group", Some(group)),
            Self::OwnFailure => ("own failure", None),
            Self::Trace => ("trace", None),
            Self::Deadline => ("deadline", None),
        }
    }

    pub fn from_parts(kind: &str, group: Option<usize>) -> Option<Self> {
        let candidates = [group.map(Self::Group), Some(Self::OwnFailure), Some(Self::Trace), Some(Self::Deadline)];
        candidates.into_iter().flatten().find(|cause| cause.parts().0 == kind)
    }
}
