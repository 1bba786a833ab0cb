//! Charges a job's delay to the cause that last broke a rank.

use cofail_hazards::Cause;
use cofail_model::Seconds;
use cofail_model::scenario::Scenario;

#[derive(Default)]
pub struct Blame {
    cause: Option<usize>,
    charged: Seconds,
    /// By [`Cause::index`]. Empty until something has broken a rank.
    pub delays: Vec<Seconds>,
}

impl Blame {
    /// The job is now so far `behind` one without failures.
    #[inline]
    pub fn settle(&mut self, behind: Seconds) {
        if let Some(cause) = self.cause {
            self.delays[cause] += behind - self.charged;
            self.charged = behind;
        }
    }

    /// Further delay is due to `cause`.
    #[inline]
    pub fn turn_to(&mut self, cause: Cause, scenario: &Scenario) {
        self.delays.resize(Cause::count(scenario), 0.0);
        self.cause = Some(cause.index(scenario));
    }
}
