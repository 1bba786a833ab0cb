//! What a node makes of the reports and notices that it has (docs/model.md, "A trial", rule 5).

use cofail_model::View;
use cofail_model::scenario::Scenario;

/// Every node's queue at time 0.
pub fn initial_queues(scenario: &Scenario) -> Vec<f64> {
    scenario.nodes.iter().map(|node| f64::from(node.allocation())).collect()
}

/// Whether the node has started nothing and heard nothing.
pub fn is_initial(scenario: &Scenario, view: View) -> bool {
    let is_untouched = view.queue == view.waiting && view.queue == scenario.nodes[view.me].allocation();
    is_untouched && view.reports.is_empty() && view.dead.is_empty()
}

/// Every node's queue as the node believes it to be.
pub fn believed_queues(scenario: &Scenario, view: View) -> Vec<f64> {
    let mut queues = initial_queues(scenario);
    for report in view.reports {
        queues[report.peer] = f64::from(report.queue);
    }
    for &peer in view.dead {
        queues[peer] = 0.0;
    }
    queues[view.me] = f64::from(view.queue);
    queues
}
