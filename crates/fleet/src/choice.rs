//! A fleet that has been checked, and can be started.

use std::fmt;

use anyhow::Result;

use crate::consent::Consent;
use crate::fleet::{Fleet, Kind};
use crate::kinds::local::Local;

pub enum Choice {
    /// Processes on this machine, which is the default.
    Local,
    Other(Box<dyn Kind>),
}

impl Choice {
    pub(crate) fn other(kind: impl Kind + 'static) -> Self {
        Self::Other(Box::new(kind))
    }

    fn kind(&self) -> &dyn Kind {
        match self {
            Self::Local => &Local,
            Self::Other(kind) => kind.as_ref(),
        }
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.kind().fmt(f)
    }
}

impl Fleet {
    /// Starts or finds a daemon for each of the `nodes` that `choice` was made for.
    pub async fn start(choice: &Choice, nodes: usize, consent: Consent) -> Result<Self> {
        choice.kind().start(nodes, consent).await
    }
}
