//! What a scenario asks of a testbed: which links, how much traffic, and how much lateness it can bear.
//!
//! A profile sets the pace only. No outcome comes from it.

use std::time::Duration;

use cofail_model::NodeId;
use cofail_node::clock::ModelTime;

/// The share of outcomes that lateness within the tolerance may change. Twins may be this far off.
pub const TESTBED_ERROR: f64 = 0.01;

/// For the simulated trials that a profile comes from. It is far from any seed that a user would choose.
pub const PILOT_SEED: u64 = u64::MAX / 3;

#[derive(Default)]
pub struct Profile {
    /// None if trials run in scaled real time.
    pub logical_clock: Option<LogicalClock>,
    /// The lateness above which an attempt is invalid.
    pub tolerance: ModelTime,
    /// Whether that is less than usual, because outcomes or lengths would change otherwise.
    pub is_sensitive: bool,
    /// Why trials will end unlike their twins at any pace, if they will.
    pub warning: Option<String>,
    pub mean_length: ModelTime,
    pub greatest_length: ModelTime,
    /// For each node, the nodes that it may ever exchange a message with.
    pub peers: Vec<Vec<NodeId>>,
    pub load: Load,
    pub thinking: Thinking,
    /// Whether nodes act when a message that they hold is due, so that they must look more often.
    pub reacts: bool,
    /// Whether nodes do work that cannot be sped up.
    pub has_real_work: bool,
    /// Whether a node that crashes may be repaired. With real kills, a new process then joins the attempt under way.
    pub nodes_come_back: bool,
}

/// Model time passes only when the controller says so. Nothing is then late, and trials run as fast as the fleet can.
#[derive(Clone, Copy)]
pub struct LogicalClock {
    /// How many may be under way at once.
    pub most_attempts: usize,
    /// How long the daemons may take over one step of those. A ping can wait behind it.
    pub step: Duration,
    /// How many nodes crash in a trial, on average.
    pub crashes: f64,
}

/// What one trial makes the fleet do, on average.
#[derive(Default)]
pub struct Load {
    /// How often the nodes all send at a set time. At least 1.
    pub rounds: f64,
    /// The messages of one round. Trials that start together send these together.
    pub round_messages: f64,
    /// Messages that travel alone, such as the notices of a crash.
    pub lone_messages: f64,
    /// The moments that those are spread over, if failures recur.
    pub bursts: f64,
    pub payload_bytes: f64,
    /// The same with kernel shaping, which pads small payloads.
    pub shaped_bytes: f64,
    /// The timers that the daemons go through.
    pub steps: u64,
    /// What the user calls a step, such as "task".
    pub step_noun: &'static str,
}

/// The wall time that daemons spend waiting for a program of the user's, such as an external policy.
#[derive(Default)]
pub struct Thinking {
    /// The most that the program may take to start.
    pub start_timeout: Duration,
    /// The most that it may take over one answer. Its daemon is silent meanwhile.
    pub answer_timeout: Duration,
    /// What it takes in a trial, on average.
    pub per_trial: Duration,
}

impl Profile {
    pub(crate) fn nodes(&self) -> usize {
        self.peers.len()
    }
}
