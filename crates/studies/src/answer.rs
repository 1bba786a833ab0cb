//! What a study returns.

pub use cofail_report::Answer;

/// A scenario that a study has made, and what it found on the way.
pub struct NewScenario {
    /// The text of its file.
    pub file: String,
    pub findings: Answer,
}
