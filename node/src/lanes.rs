//! Lanes: links on which the kernel gives a batch its travel time.
//!
//! Each directed link gets one gRPC connection for each lane, and an attempt has a lane to itself. On its way out, that
//! connection crosses a hop, where `traffic_control` limits its rate.
//!
//! The kernel supplies only the rate. The receiver's shaper adds the latency, as much as the sender tells it to.

use std::collections::HashMap;
use std::sync::Arc;

use cofail_model::draws::Draws;
use cofail_model::scenario::Scenario;
use cofail_model::{NodeId, tasks};
use cofail_tasks::node::{Envelope, Message};

use crate::traffic_control::{FREE_BYTES, Hop, task_bytes};
use crate::wire::{LinkSender, ShapedTransfer};

pub struct Lanes {
    scenario: Arc<Scenario>,
    /// By receiver and lane.
    links: HashMap<(NodeId, u32), LinkSender>,
    _hop: Hop,
}

pub struct Route<'a> {
    pub link: &'a LinkSender,
    pub transfer: ShapedTransfer,
}

impl Lanes {
    pub fn new(scenario: Arc<Scenario>, links: HashMap<(NodeId, u32), LinkSender>, hop: Hop) -> Self {
        Self { scenario, links, _hop: hop }
    }

    /// The shaped link for a batch, and the bytes that make it take its drawn time there. None for any other message,
    /// and for a receiver whose link is not shaped.
    pub fn route(&self, envelope: &Envelope, lane: u32, draws: Draws) -> Option<Route<'_>> {
        let Envelope { from, to, message: Message::Batch { batch, ref tasks }, .. } = *envelope else { return None };
        let link = self.links.get(&(to, lane))?;

        let count = tasks::count(tasks);
        let spec = self.scenario.network.link(from, to);
        let delay = draws.batch_delay(&self.scenario, from, to, batch, count);
        // The latency has its part of the jitter.
        let latency = spec.latency * delay / spec.transfer(count);

        // The link's rate is one task's bytes in `per_task`, and the rest of the delay is spent at that rate.
        let tasks_worth = (delay - latency).max(0.0) / spec.per_task;
        let bytes = tasks_worth * task_bytes(self.scenario.payload) as f64 + FREE_BYTES;
        let transfer = ShapedTransfer { task_bytes: (bytes / f64::from(count)).round() as u64, hold: latency };
        Some(Route { link, transfer })
    }
}
