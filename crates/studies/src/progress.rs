//! How a study tells how far it is. Whether and how that is shown is up to the caller.

use std::time::Duration;

pub use cofail_testbed::Reason;

pub trait Progress: Sync {
    /// Given a `reason` why the work may take long, its time is forecast from the bar's pace.
    fn begin(&self, extent: Extent, reason: Option<Reason>) -> Box<dyn Bar>;

    /// For work that knows its own pace.
    fn forecast(&self, time_left: Duration, reason: &Reason);
}

pub enum Extent<'a> {
    /// Steps that mean something to the user, such as trials. Some may be `done` already.
    Counted {
        unit: &'a str,
        total: u64,
        done: u64,
    },
    /// Steps of which only the share matters.
    Share {
        label: &'a str,
        total: u64,
    },
    Unknown {
        label: &'a str,
    },
}

/// One piece of work, which ends when this is dropped.
pub trait Bar: Send + Sync {
    fn advance(&self, steps: u64);

    fn set_message(&self, message: String);
}

impl<'a> Extent<'a> {
    pub fn counted(unit: &'a str, total: u64) -> Self {
        Self::Counted { unit, total, done: 0 }
    }
}
