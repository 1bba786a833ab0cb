//! What the figures need of a gang's trials, gathered in bounded memory.

use cofail_gang::simulator::{Ending, Outcome, Tally};
use cofail_model::Seconds;
use cofail_model::scenario::Scenario;
use cofail_report::makespans::{MOST_TRIALS, Makespans};
use cofail_text::{self as text, count};

#[derive(Default)]
pub struct Digest {
    pub tally: Tally,
    /// As if there were no deadline. Without it, the causes that make a job late would look cheap.
    pub tally_without_deadline: Tally,
    /// The sum over all trials, finished or not, by `Cause::index`.
    pub delays: Vec<Seconds>,
    /// Over all trials.
    pub cost: u64,
    pub length: Seconds,
    /// The first trials.
    sample: Vec<Sampled>,
}

#[derive(Clone, Copy)]
pub struct Sampled {
    pub index: u64,
    pub ending: Ending,
    pub length: Seconds,
}

/// A trial to show in full.
pub struct Example {
    /// Names its figures' files.
    pub id: String,
    pub title: String,
    pub trial: Sampled,
    pub has_zoom: bool,
}

impl Example {
    pub fn new(id: &str, title: &str, trial: Sampled) -> Self {
        Self { id: id.to_owned(), title: title.to_owned(), trial, has_zoom: true }
    }
}

impl FromIterator<Outcome> for Digest {
    fn from_iter<I: IntoIterator<Item = Outcome>>(outcomes: I) -> Self {
        let mut digest = Self::default();
        outcomes.into_iter().for_each(|outcome| digest.add(digest.tally.trials, outcome));
        digest
    }
}

impl Digest {
    pub fn add(&mut self, index: u64, mut outcome: Outcome) {
        if self.tally.trials < MOST_TRIALS {
            self.sample.push(Sampled { index, ending: outcome.ending, length: outcome.length });
        }
        self.cost += outcome.cost;
        self.length += outcome.length;
        self.delays.resize(self.delays.len().max(outcome.delays.len()), 0.0);
        for (sum, delay) in self.delays.iter_mut().zip(&outcome.delays) {
            *sum += delay;
        }
        self.tally.add(&outcome);

        outcome.success = match outcome.ending {
            Ending::Done => Some(true),
            Ending::Stranded => Some(false),
            Ending::Cut | Ending::Late => None,
        };
        self.tally_without_deadline.add(&outcome);
    }

    pub fn all_are_done(&self) -> bool {
        self.tally.lengths.count() == self.tally.trials
    }

    pub fn longest_makespan(&self) -> Option<Seconds> {
        self.lengths_of(&[Ending::Done]).reduce(f64::max)
    }

    fn lengths_of(&self, endings: &'static [Ending]) -> impl Iterator<Item = Seconds> {
        self.sample.iter().filter(|trial| endings.contains(&trial.ending)).map(|trial| trial.length)
    }

    /// Only as far as every trial was followed, because later makespans would stand for too few.
    pub fn makespans(&self, scenario: &Scenario) -> Makespans {
        let followed = self.lengths_of(&[Ending::Cut, Ending::Late]).fold(f64::INFINITY, f64::min);
        let mut sorted: Vec<Seconds> = self.lengths_of(&[Ending::Done]).filter(|&length| length <= followed).collect();
        sorted.sort_unstable_by(f64::total_cmp);

        let stranded = self.lengths_of(&[Ending::Stranded]).count();
        let unfinished = self.sample.len() - sorted.len() - stranded;
        let mut missing = Vec::new();
        if unfinished > 0 {
            missing.push(format!("{} not done by {}", count(unfinished as u64, "trial"), text::span(followed)));
        }
        if stranded > 0 {
            missing.push(format!("{} that can never finish", count(stranded as u64, "trial")));
        }
        Makespans {
            sorted,
            trials: self.sample.len() as u64,
            deadline: scenario.deadline,
            missing: (!missing.is_empty()).then(|| format!("Not drawn: {}.", missing.join(", and "))),
        }
    }

    /// The median trial, and a bad one if there is any that differs.
    pub fn examples(&self) -> Vec<Example> {
        let mut sorted = self.sample.clone();
        let makespan = |trial: &Sampled| if trial.ending == Ending::Done { trial.length } else { f64::INFINITY };
        sorted.sort_by(|ours, theirs| makespan(ours).total_cmp(&makespan(theirs)));
        let Some(&typical) = sorted.get(sorted.len().saturating_sub(1) / 2) else { return Vec::new() };
        if typical.ending != Ending::Done {
            return vec![Example::new("typical", "A typical trial", typical)];
        }

        let slow = sorted[sorted.len() * 99 / 100];
        let (title, bad) = match sorted.iter().find(|trial| trial.ending != Ending::Done) {
            Some(&unfinished) => ("An unfinished trial", unfinished),
            None if sorted.len() > 100 && slow.length > typical.length => ("A bad trial, at the 99th percentile", slow),
            None => ("The slowest trial", sorted[sorted.len() - 1]),
        };
        let differs = makespan(&bad) > typical.length;
        let mut examples = vec![Example { has_zoom: !differs, ..Example::new("typical", "The median trial", typical) }];
        if differs {
            examples.push(Example::new("bad", title, bad));
        }
        examples
    }
}
