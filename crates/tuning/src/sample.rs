//! The trials of one design, and how they compare with another's on the same draws.

use cofail_gang::simulator::{Ending, Outcome};
use cofail_model::Seconds;
use cofail_stats::{Moments, Pairs};

/// Below this reliability, designs go by goodput alone: none is worth a gamble on the deadline.
pub const OUT_OF_REACH: f64 = 0.001;
/// So few trials that end differently are never taken for a difference in reliability.
const FLUKES: f64 = 3.0;
/// A gain is clear beyond this many half-widths of its 95% interval, as a search looks at many gains.
const CLEAR: f64 = 1.25;
/// With fewer losses of the peer checkpoint in a stage's trials, each entrant of a race meets only a handful.
const TELLING_LOSSES: u64 = 300;

#[derive(Clone, Copy)]
pub(crate) struct Trial {
    pub ending: Ending,
    /// None if it was stopped before that was decided.
    pub success: Option<bool>,
    pub length: Seconds,
    /// The work that stands. That of a stranded job is of no use.
    pub useful: Seconds,
    pub waiting: Seconds,
    pub peer_losses: u32,
}

/// Trial i has the same draws in every sample with which it is compared.
#[derive(Clone, Default)]
pub struct Sample {
    pub(crate) trials: Vec<Trial>,
    /// What it cost to simulate.
    pub(crate) steps: f64,
}

impl Trial {
    pub fn of(outcome: &Outcome, deadline: Option<Seconds>) -> Self {
        let is_open = outcome.ending == Ending::Late && deadline.is_none();
        Self {
            ending: outcome.ending,
            success: outcome.success.filter(|_| !is_open),
            length: outcome.length,
            useful: if outcome.ending == Ending::Stranded { 0.0 } else { outcome.time.useful },
            waiting: outcome.time.waiting,
            peer_losses: outcome.peer_losses as u32,
        }
    }

    pub fn succeeded(&self) -> bool {
        self.success == Some(true)
    }

    pub fn is_cut(&self) -> bool {
        matches!(self.ending, Ending::Cut | Ending::Late)
    }
}

impl Sample {
    pub(crate) fn len(&self) -> usize {
        self.trials.len()
    }

    pub(crate) fn successes(&self) -> usize {
        self.trials.iter().filter(|trial| trial.succeeded()).count()
    }

    pub(crate) fn success_share(&self) -> f64 {
        self.successes() as f64 / self.len() as f64
    }

    pub(crate) fn longest(&self) -> Seconds {
        self.trials.iter().map(|trial| trial.length).fold(0.0, f64::max)
    }

    pub(crate) fn total_length(&self) -> Seconds {
        total_length(&self.trials)
    }

    pub fn any_is_cut(&self) -> bool {
        self.trials.iter().any(Trial::is_cut)
    }

    pub(crate) fn any_is_stranded(&self) -> bool {
        self.trials.iter().any(|trial| trial.ending == Ending::Stranded)
    }

    /// Work that stands, for time passed. It is the goodput if every trial is done, and otherwise only steers the search.
    pub(crate) fn headway(&self) -> f64 {
        share_of_time(&self.trials, |trial| trial.useful)
    }

    pub(crate) fn waiting_share(&self) -> f64 {
        share_of_time(&self.trials, |trial| trial.waiting)
    }

    /// Between losses of the peer checkpoint, if they are too few for a comparison to price them. One is added, so that to
    /// see none does not pass for there being none.
    pub fn time_between_rare_losses(&self) -> Option<Seconds> {
        let losses: u64 = self.trials.iter().map(|trial| u64::from(trial.peer_losses)).sum();
        let exposed = total_length(&self.trials) * (1.0 - self.waiting_share());
        (losses < TELLING_LOSSES).then(|| exposed / (losses + 1) as f64)
    }

    pub(crate) fn pairs(&self, other: &Self) -> Pairs {
        let mut pairs = Pairs::default();
        for (ours, theirs) in self.trials.iter().zip(&other.trials) {
            pairs.add(ours.succeeded(), theirs.succeeded());
        }
        pairs
    }

    /// Values whose mean is our headway minus theirs on the trials that both have, and whose spread is its noise.
    ///
    /// Each headway is a ratio of sums, so a trial's part in it is by the delta method.
    pub(crate) fn headway_over(&self, other: &Self) -> Moments {
        let count = self.len().min(other.len());
        let parts = |trials: &[Trial]| {
            let headway = share_of_time(trials, |trial| trial.useful);
            let length = total_length(trials) / count as f64;
            move |trial: &Trial| headway + (trial.useful - headway * trial.length) / length
        };
        let (ours, theirs) = (&self.trials[..count], &other.trials[..count]);
        let (our_part, their_part) = (parts(ours), parts(theirs));
        ours.iter().zip(theirs).map(|(our, their)| our_part(our) - their_part(their)).collect()
    }

    /// Whether we succeed more often than `other`, by so many standard errors.
    pub(crate) fn is_more_reliable(&self, other: &Self, errors: f64) -> bool {
        let pairs = self.pairs(other);
        let noise = FLUKES + errors * (pairs.differing() as f64).sqrt();
        self.success_share() >= OUT_OF_REACH && pairs.gained as f64 - pairs.lost as f64 > noise
    }

    pub(crate) fn is_clearly_more_reliable(&self, other: &Self) -> bool {
        self.is_more_reliable(other, CLEAR * cofail_stats::Z95)
    }

    /// Whether we are better beyond noise and by over `margin`: in reliability, or where that ties, in goodput.
    pub fn clearly_beats(&self, other: &Self, margin: f64) -> bool {
        if self.is_clearly_more_reliable(other) && self.pairs(other).difference().mean > margin {
            return true;
        }
        let Some([low, high]) = self.headway_over(other).ci95() else { return false };
        let (gain, half_width) = ((low + high) / 2.0, (high - low) / 2.0);
        !other.is_more_reliable(self, 1.0) && gain > CLEAR * half_width && gain > margin * other.headway()
    }
}

fn share_of_time(trials: &[Trial], part: impl Fn(&Trial) -> Seconds) -> f64 {
    trials.iter().map(part).sum::<f64>() / total_length(trials)
}

/// Never 0, even if every trial is stranded at its start.
fn total_length(trials: &[Trial]) -> Seconds {
    trials.iter().map(|trial| trial.length).sum::<f64>().max(f64::MIN_POSITIVE)
}
