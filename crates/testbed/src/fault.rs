//! A failure of the fleet that the scenario did not call for.

use cofail_fleet::Fleet;
use cofail_model::NodeId;
use cofail_model::scenario::Scenario;

#[derive(Clone, Debug)]
pub struct Fault {
    pub kind: FaultKind,
    pub nodes: Vec<NodeId>,
    /// Follows the nodes' names, as in "did not answer".
    pub cause: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultKind {
    /// The daemons do not answer.
    Silent,
    /// A connection broke or could not be made.
    Broken,
    /// A daemon said no, and would again.
    Refused,
}

impl Fault {
    pub fn broken(node: NodeId, cause: String) -> Self {
        Self { kind: FaultKind::Broken, nodes: vec![node], cause }
    }

    pub fn refused(node: NodeId, cause: String) -> Self {
        Self { kind: FaultKind::Refused, nodes: vec![node], cause }
    }

    pub fn describe(&self, scenario: &Scenario, fleet: &Fleet) -> String {
        let names = scenario.names(self.nodes.iter().copied());
        match self.nodes[..] {
            [node] => format!("node {names} at {} {}", fleet.daemons[node].from_controller, self.cause),
            _ => format!("nodes {names} {}", self.cause),
        }
    }

    /// The daemons that must be killed before they can be replaced.
    pub fn hung_nodes(&self) -> &[NodeId] {
        match self.kind {
            FaultKind::Silent => &self.nodes,
            FaultKind::Broken | FaultKind::Refused => &[],
        }
    }
}
