//! Does the slow part of finishing a trial, away from the thread that keeps time.
//!
//! Events reach the sink in the order in which the conductor sent them. If an attempt fails its assessment, the events
//! before it still reach the sink, and none after it does.

use std::any::Any;
use std::sync::mpsc::Receiver;

use anyhow::Result;
use cofail_node::clock::ModelTime;
use tokio::sync::OwnedSemaphorePermit;

use crate::emulation::{AttemptState, Emulation};
use crate::event::Event;

/// The sink gets up to this many events in one call, so that they can share a transaction.
const MAX_EVENTS_AT_ONCE: usize = 256;

/// A valid attempt with every record in.
pub struct Unassessed {
    pub state: Box<dyn AttemptState>,
    pub closed_at: ModelTime,
    /// It counts towards the conductor's bound on memory until it has been assessed.
    pub room: OwnedSemaphorePermit,
}

/// Returns when the conductor is gone, or with the first error.
pub fn record<E: Emulation>(
    emulation: &E,
    inbox: Receiver<Event<Unassessed>>,
    mut sink: impl FnMut(Vec<Event<E::Result>>) -> Result<()>,
) -> Result<()> {
    while let Ok(first) = inbox.recv() {
        let mut events = Vec::new();
        for event in std::iter::once(first).chain(inbox.try_iter()).take(MAX_EVENTS_AT_ONCE) {
            match event.try_map(|attempt| assess(emulation, attempt)) {
                Ok(event) => events.push(event),
                Err(error) => return sink(events).and(Err(error)),
            }
        }
        sink(events)?;
    }
    Ok(())
}

fn assess<E: Emulation>(emulation: &E, attempt: Unassessed) -> Result<E::Result> {
    let Unassessed { state, closed_at, room: _room } = attempt;
    // The conductor does not know the type, so that it is compiled once and not again for each workload.
    let state: Box<dyn Any> = state;
    let state = state.downcast::<E::Attempt>().expect("every attempt of a run comes from its emulation");
    emulation.assess(*state, closed_at)
}
