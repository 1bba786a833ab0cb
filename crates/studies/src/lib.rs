//! What the commands compute. A study takes plain values, writes its files, and returns what there is to say.

mod answer;
mod baseline;
pub mod calibration;
pub mod offline;
pub mod optimize;
pub mod progress;
pub mod run;
pub mod sweep;
mod wording;

pub use answer::{Answer, NewScenario};
