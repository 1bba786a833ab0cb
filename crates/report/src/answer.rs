//! What a command prints.

use serde_json::Value;

/// One result, for programs and for people.
pub struct Answer {
    pub json: Value,
    pub text: String,
}
