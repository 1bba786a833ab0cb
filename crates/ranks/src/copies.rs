//! The copies of the latest peer checkpoint in one node's memory.

use cofail_proto::Holdings;

use crate::state::State;

/// Only intact ones are here.
#[derive(Debug, Default)]
pub struct Copies {
    pub own: Option<State>,
    /// That of the rank whose partner this one is.
    pub kept: Option<State>,
}

impl Copies {
    pub fn holdings(&self) -> Holdings {
        let id = |copy: &Option<State>| copy.as_ref().map(|state| state.checkpoint);
        Holdings { own: id(&self.own), kept: id(&self.kept) }
    }
}
