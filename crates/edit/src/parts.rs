//! The arguments of an `Edit`: parts of a scenario as they are written, which `docs/scenarios.md` describes.

use cofail_model::law::Law;
use cofail_model::{NodeId, Seconds};

/// One entry of `policy.transfers`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Transfer {
    pub from: NodeId,
    pub to: NodeId,
    pub tasks: u32,
}

/// Where the tasks start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Allocation<'a> {
    Uniform,
    /// In proportion to each node's speed.
    Speed,
    /// Evenly over the nodes of one class.
    Class(&'a str),
    /// A count for every node.
    Counts(&'a [u32]),
}

/// A law, and the parameters that it is written with.
#[derive(Clone, Copy, Debug)]
pub enum StatedLaw<'a> {
    /// Any law, to six digits.
    Rounded(&'a Law),
    Fixed(Seconds),
    Pareto {
        mean: Seconds,
        sd: Seconds,
    },
    Weibull {
        mean: Seconds,
        shape: f64,
    },
}

/// A `[gang]` with only a central checkpoint.
#[derive(Clone, Copy, Debug)]
pub struct PlainGang {
    pub size: usize,
    pub work: Seconds,
    pub restart: Seconds,
    pub every: Seconds,
    pub cost: Seconds,
}

/// One entry of `[[risk_groups]]`.
#[derive(Clone, Debug)]
pub struct RiskGroup<'a> {
    pub name: String,
    pub members: Vec<NodeId>,
    pub probability: f64,
    pub hit: Hit,
    pub time: StatedLaw<'a>,
}

/// The chance that a member crashes when its group is struck.
#[derive(Clone, Debug)]
pub enum Hit {
    Same(f64),
    /// In the order of the members.
    Each(Vec<f64>),
}

/// One entry of `network.links`.
#[derive(Clone, Copy, Debug)]
pub struct LinkEntry {
    pub between: [NodeId; 2],
    /// `None` leaves the network's own.
    pub per_task: Option<Seconds>,
    pub latency: Seconds,
}
