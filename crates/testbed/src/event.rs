//! What a run tells its caller.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::outlook::Outlook;
use crate::timing::Timing;

/// `R` is the workload's own result of a trial.
pub enum Event<R> {
    Trial(Trial<R>),
    /// An attempt that is repeated.
    Invalid {
        trial: u64,
        reason: String,
    },
    Incident(Incident),
    /// Something that a reader of the results should know.
    Remark(String),
    /// The pace has been set, or has changed.
    Outlook(Outlook),
}

impl<R> Event<R> {
    /// Converts the result of a trial, and leaves any other event as it is.
    pub fn try_map<S>(self, convert: impl FnOnce(R) -> Result<S>) -> Result<Event<S>> {
        Ok(match self {
            Self::Trial(Trial { index, timing, result }) => {
                Event::Trial(Trial { index, timing, result: convert(result)? })
            }
            Self::Invalid { trial, reason } => Event::Invalid { trial, reason },
            Self::Incident(incident) => Event::Incident(incident),
            Self::Remark(remark) => Event::Remark(remark),
            Self::Outlook(outlook) => Event::Outlook(outlook),
        })
    }
}

/// A trial that has had a valid attempt.
#[derive(Clone, Debug, PartialEq)]
pub struct Trial<R> {
    pub index: u64,
    pub timing: Timing,
    pub result: R,
}

/// A fault of the testbed itself.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Incident {
    pub time: String,
    pub what: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Complete,
    Interrupted,
}
