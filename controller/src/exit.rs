//! Exit codes.

use std::process::ExitCode;

use cofail_model::scenario::ScenarioError;
use cofail_testbed::Interrupted;
use cofail_text::BadInput;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    Failed = 1,
    BadInput = 2,
    Contradiction = 3,
    Interrupted = 130,
}

impl Exit {
    pub fn of(error: &anyhow::Error) -> Self {
        if error.is::<BadInput>() || error.is::<ScenarioError>() {
            Self::BadInput
        } else if error.is::<Interrupted>() {
            Self::Interrupted
        } else {
            Self::Failed
        }
    }
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        Self::from(exit as u8)
    }
}
