//! What a study returns.

use serde_json::Value;

/// One result, for programs and for people.
pub struct Answer {
    pub json: Value,
    pub text: String,
}

/// A scenario that a study has made, and what it found on the way.
pub struct NewScenario {
    /// The text of its file.
    pub file: String,
    pub findings: Answer,
}
