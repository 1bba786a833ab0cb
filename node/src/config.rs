//! A daemon's settings.

use serde::{Deserialize, Serialize};

use crate::access::Access;

/// What the one who starts a daemon decides, and no controller can change.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Config {
    pub access: Access,
    /// The daemon has its network namespace to itself, so kernel shaping needs no new one.
    pub own_network: bool,
    /// A scenario may have the daemon run programs.
    pub allow_commands: bool,
}
