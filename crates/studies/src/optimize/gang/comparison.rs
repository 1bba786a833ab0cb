//! The designs that are reported, each measured on the same fresh draws.

use cofail_model::scenario::{Failures, Gang, Scenario};
use cofail_tuning::{Found, Gain, Judge, Sample, Standing};

#[derive(Clone)]
pub struct Contender {
    pub name: &'static str,
    pub design: Gang,
    sample: Sample,
}

pub struct Comparison<'a> {
    scenario: &'a Scenario,
    judge: Judge,
    pub own: Contender,
    pub young_daly: Contender,
    /// The scenario's own design with one choice of the best.
    pub single_choices: Vec<Contender>,
    pub best: Contender,
    pub assumption: Option<Assumption>,
}

/// A design that was made for another kind of failures than the scenario's.
pub struct Assumption {
    /// Under the scenario's own failures.
    pub real: Contender,
    pub believed: Standing,
}

impl Contender {
    pub fn standing(&self) -> Standing {
        self.sample.standing()
    }

    pub fn gain_over(&self, other: &Self) -> Gain {
        self.sample.gain_over(&other.sample)
    }

    pub fn clearly_beats(&self, other: &Self) -> bool {
        self.sample.clearly_beats(&other.sample, 0.0)
    }

    /// Whether it clearly beats `best` by more than a longer central interval could cost in losses that the trials missed.
    fn overrules(&self, best: &Self) -> bool {
        let work_at_stake =
            |design: &Gang| design.central.map_or(design.work, |kind| kind.every.min(design.work)) / 2.0;
        let more_at_stake = (work_at_stake(&self.design) - work_at_stake(&best.design)).max(0.0);
        let has_peers = best.design.peer.is_some_and(|kind| kind.every < best.design.work);
        let between_losses = best.sample.time_between_rare_losses().filter(|_| has_peers);
        self.sample.clearly_beats(&best.sample, between_losses.map_or(0.0, |time| more_at_stake / time))
    }
}

impl<'a> Comparison<'a> {
    pub fn of(scenario: &'a Scenario, own: &Gang, found: Found, effort: f64) -> Self {
        let (judge, sample) = Judge::starting_with(scenario, &found.best, effort);
        let measure = |name, design: Gang| Contender { name, sample: judge.measure(scenario, &design), design };
        let own = measure("the scenario's own", own.clone());
        let young_daly = measure("Young and Daly", found.young_daly);

        let mut best = Contender { name: "the best found", design: found.best, sample };
        for other in [&young_daly, &own] {
            if other.overrules(&best) {
                best = Contender { name: best.name, ..other.clone() };
            }
        }
        let single_choices =
            single_choices(&own, &best.design).into_iter().map(|(name, design)| measure(name, design)).collect();
        Self { scenario, judge, own, young_daly, single_choices, best, assumption: None }
    }

    /// Adds the `design` that is best if the scenario were `belief`.
    pub fn assume(&mut self, belief: &Scenario, design: Gang) {
        let name = match belief.failures {
            Failures::Correlated => "assuming correlated",
            Failures::Independent => "assuming independent",
        };
        let believed = self.judge.measure(belief, &design).standing();
        let real = Contender { name, sample: self.judge.measure(self.scenario, &design), design };
        self.assumption = Some(Assumption { real, believed });
    }

    /// The one that is written.
    pub fn chosen(&self) -> &Contender {
        self.assumption.as_ref().map_or(&self.best, |assumption| &assumption.real)
    }

    /// The chosen one is last.
    pub fn contenders(&self) -> impl Iterator<Item = &Contender> {
        let assumed = self.assumption.as_ref().map(|assumption| &assumption.real);
        [&self.own, &self.young_daly].into_iter().chain(&self.single_choices).chain([&self.best]).chain(assumed)
    }

    /// Whether success is in doubt: there is a deadline, or nodes can run out for good, which leaves no goodput.
    pub fn goes_by_reliability(&self) -> bool {
        self.scenario.deadline.is_some() || self.best.standing().stranded
    }
}

fn single_choices(own: &Contender, best: &Gang) -> Vec<(&'static str, Gang)> {
    let (standing, own) = (own.standing(), &own.design);
    let mut choices = vec![("the intervals alone", Gang { central: best.central, peer: best.peer, ..own.clone() })];
    // Where the job never finishes with its own intervals, no placement has anything to show.
    if !standing.cut || standing.makespan.is_some() {
        choices.push(("the offset alone", Gang { offset: best.offset, ..own.clone() }));
        choices.push(("the order alone", Gang { order: best.order.clone(), ..own.clone() }));
    }
    choices.retain(|(_, design)| design != own && design != best);
    choices
}
