//! With real kills: what a new process must be told, because its node would know it.
//!
//! In the model a node keeps its view of its peers through a crash, and hears them while it is down (docs/model.md, "Tasks
//! with repair"). A killed process does neither, so the controller repeats from the records what was sent to it.

use cofail_model::scenario::Scenario;
use cofail_model::{NodeId, Seconds};
use cofail_tasks::node::{Envelope, Lives, Message, What};

use crate::ledger::Ledger;

/// The `signals` that were sent to `node`, in order of due time, with the changes that its own batches made to its view.
pub fn recall(node: NodeId, mut signals: Vec<Envelope>, ledger: &Ledger, scenario: &Scenario) -> Vec<Envelope> {
    signals.sort_by(|a, b| a.due.total_cmp(&b.due));
    if scenario.policy.repeats() {
        let peers = 0..scenario.nodes.len();
        let views: Vec<_> =
            peers.filter_map(|peer| view_after_batches(node, peer, &signals, ledger, scenario)).collect();
        signals.extend(views);
        signals.sort_by(|a, b| a.due.total_cmp(&b.due));
    }
    signals
}

/// The last word of the queue of `peer` before `node` last sent it a batch, with the tasks that it has sent since added.
fn view_after_batches(
    node: NodeId,
    peer: NodeId,
    signals: &[Envelope],
    ledger: &Ledger,
    scenario: &Scenario,
) -> Option<Envelope> {
    let records = ledger.records().iter().filter(|&&(party, _)| party == node).map(|(_, record)| record);
    let batches = records.filter(|record| record.what == What::Sent && record.peer as NodeId == peer);
    let last_sent = batches.clone().next_back()?.time;

    let heard = signals.iter().rev().filter(|signal| signal.from == peer && signal.due <= last_sent);
    let mut words = heard.filter_map(|signal| Some((queue_in(&signal.message)?, signal.lives, signal.due)));
    let (queue, lives, due): (u32, Lives, Seconds) =
        words.next().unwrap_or((scenario.nodes[peer].allocation(), Lives::FIRST, 0.0));
    let queue = batches.filter(|batch| batch.time >= due).fold(queue, |queue, batch| queue.saturating_add(batch.count));
    Some(Envelope { from: peer, to: node, lives, due, message: Message::Report { queue } })
}

fn queue_in(message: &Message) -> Option<u32> {
    match *message {
        Message::Report { queue } => Some(queue),
        Message::Back => Some(0),
        _ => None,
    }
}
