//! Runs trials in real time on a fleet of daemons. `docs/testbed.md` says what is measured, and when it is trusted.
//!
//! The testbed knows time, daemons and their faults. What happens in a trial is up to an [`Emulation`]. A run takes
//! these steps:
//!
//! 1. The emulation gives a [`Profile`] of its trials.
//! 2. `sessions` sets the daemons up and times them, and `pace` chooses from that how fast trials run and start.
//! 3. The `conductor` keeps time for every attempt, on a thread that does nothing slow.
//! 4. The `recorder` has finished attempts assessed, on another thread, and passes each [`Event`] to the caller.
//! 5. After a fault of the fleet, `recovery` goes back to step 2.

mod conductor;
mod emulation;
mod event;
mod experiment;
mod fault;
mod fidelity;
mod interrupts;
mod outlook;
mod pace;
mod profile;
mod recorder;
mod recovery;
mod sessions;
mod testbed;
mod timing;

pub use cofail_node::clock::{ModelTime, Speedup};
pub use emulation::{Action, AttemptState, AwaitedMessage, Emulation, Terms};
pub use event::{Ending, Event, Incident, Trial};
pub use experiment::Experiment;
pub use fidelity::{Crash, Fidelity, Shaping};
pub use interrupts::{Interrupted, Interrupts};
pub use outlook::{Outlook, Reason};
pub use profile::{Load, LogicalClock, PILOT_SEED, Profile, TESTBED_ERROR, Thinking};
pub use testbed::Testbed;
pub use timing::{Lateness, TIMER_ALLOWANCE, Timing};
