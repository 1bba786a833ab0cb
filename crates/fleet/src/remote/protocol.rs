//! What a controller and a host's supervisor say to each other, over the launcher's standard input and output.
//!
//! The order is fixed, and every message but the first is one line:
//!
//! 1. The controller sends the program, unless the host has it.
//! 2. The supervisor gives its version, which must be the controller's.
//! 3. The controller sends an [`Assignment`] in JSON, which holds the credentials.
//! 4. The supervisor gives the names of its host, best first, and then its daemons' ports in JSON.
//! 5. The controller sends the position of a worker whenever it wants that one restarted.
//!
//! So nothing secret is on a command line or a disk, and when the input closes the host cleans up by itself.

use cofail_node::Config;
use serde::{Deserialize, Serialize};

pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Tells the supervisor's messages from whatever a login script prints. Every release must write the same.
pub const MESSAGE_MARK: &str = "cofail-keeper ";
/// Begins a line with a name or address of the supervisor's host. A controller that knows no such lines skips them.
pub const NAME_MARK: &str = "cofail-host ";

/// What a supervisor is asked to start.
#[derive(Clone, Serialize, Deserialize)]
pub struct Assignment {
    pub config: Config,
    /// How many daemons.
    pub count: usize,
    /// 0 for any free ports.
    pub first_port: u16,
}
