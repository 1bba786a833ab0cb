//! Whether a measurement on daemons bears the model out (docs/runs.md, "The verdict").
//!
//! A `Comparison` hears of each trial and its twin. What it finds is part of the `Evidence`, which a run and each point
//! of a sweep are judged on alike.

mod comparison;
mod evidence;
mod judgement;
#[cfg(test)]
mod tests;

pub use comparison::{Comparison, MakespanCheck, ServedCheck, TheoryCheck, allowance};
pub use evidence::Evidence;
pub use judgement::{Judgement, Verdict};
