//! One trial: the strikes meet the ranks and the job, in order of time.

use cofail_hazards::{Cause, Outages, Strike};
use cofail_model::draws::Draws;
use cofail_model::scenario::{Gang, Hazard, MAX_STRIKES, Scenario};
use cofail_model::{Seconds, no_later};

use super::blame::Blame;
use super::job::Job;
use super::observer::{Observer, Phase};
use super::outcome::{Ending, Outcome};
use super::ranks::{Place, Ranks};
use crate::timeline::Timeline;

/// A strike costs one for every so many nodes that it hits. Else the limit on strikes would be hours away on a large fleet.
const NODES_TO_A_STRIKE: usize = 5;
/// And no less than one for so many that it draws for, as it may miss them all.
const DRAWS_TO_A_STRIKE: f64 = 20.0;

/// What the trials of a gang share.
pub struct Simulator<'a> {
    pub scenario: &'a Scenario,
    pub gang: &'a Gang,
    pub timeline: Timeline,
    source: cofail_hazards::Source<'a>,
    /// Each node's place in the gang's order.
    places: Vec<Place>,
    /// About what a trial costs, in strikes, if it is not much delayed.
    pub(super) usual_cost: f64,
    /// Of a strike of each hazard.
    least_costs: Vec<usize>,
}

impl<'a> Simulator<'a> {
    /// `gang` is the scenario's own, or another on the same nodes.
    pub fn new(scenario: &'a Scenario, gang: &'a Gang) -> Self {
        // A node that the order leaves out has a place past its end, and is never taken.
        let mut places = vec![gang.order.len(); scenario.nodes.len()];
        for (place, &node) in gang.order.iter().enumerate() {
            places[node] = place;
        }
        let timeline = Timeline::of(gang);
        let usual_cost = cost_rate(scenario) * timeline.length();
        let least_costs = scenario.hazards.iter().map(least_cost_of).collect();
        Self {
            scenario,
            gang,
            timeline,
            source: cofail_hazards::Source::new(scenario),
            places,
            usual_cost,
            least_costs,
        }
    }

    /// Follows the job until it is done, even past its deadline.
    pub fn trial(&self, draws: Draws) -> Outcome {
        self.watch(draws, self.scenario.cutoff, &mut ())
    }

    /// Follows the job only as far as its success is open.
    pub fn trial_to_deadline(&self, draws: Draws) -> Outcome {
        self.watch(draws, self.scenario.horizon(), &mut ())
    }

    /// The makespan if the job is done by `until`, whatever its deadline. Unlike `watch`, it is compiled in this crate, which
    /// is optimised.
    #[inline(never)]
    pub fn makespan_by(&self, draws: Draws, until: Seconds) -> Option<Seconds> {
        self.watch(draws, until, &mut ()).makespan()
    }

    /// Follows the job no further than `until`, which must not be before its deadline.
    pub fn watch(&self, draws: Draws, until: Seconds, observer: &mut impl Observer) -> Outcome {
        let mut trial = Trial::new(self, observer);
        let (ending, length) = trial.play(&mut self.source.outages(draws), until);
        trial.outcome(ending, length)
    }

    /// Tells `observer` all that happens up to `until`, with ranks kept filled as if the job never ended. Returns false if
    /// the limit on strikes came first.
    pub fn watch_endless(&self, draws: Draws, until: Seconds, observer: &mut impl Observer) -> bool {
        let mut outages = self.source.outages(draws);
        let mut trial = Trial::new(self, observer);
        while trial.cost < MAX_STRIKES {
            let (strike, change) = (outages.next_start(), trial.ranks.next_change());
            if strike.min(change) > until {
                return true;
            } else if no_later(strike, change) {
                trial.take_strike(&mut outages);
            } else {
                trial.fill_ranks(change);
            }
        }
        false
    }
}

fn cost_rate(scenario: &Scenario) -> f64 {
    match &scenario.trace {
        Some(trace) => trace.rate(),
        None => scenario.hazards.iter().map(|hazard| hazard.strike_rate() * usual_cost_of(hazard)).sum(),
    }
}

/// Of one strike.
fn usual_cost_of(hazard: &Hazard) -> f64 {
    let hits = hazard.members.iter().map(|member| member.hit).sum::<f64>() / hazard.units().len() as f64;
    (hits / NODES_TO_A_STRIKE as f64).max(least_cost_of(hazard) as f64)
}

fn least_cost_of(hazard: &Hazard) -> usize {
    let likeliest = hazard.members.iter().map(|member| member.hit).fold(0.0, f64::max) * hazard.idle.max(1.0);
    ((hazard.per as f64 * likeliest.min(1.0) / DRAWS_TO_A_STRIKE) as usize).max(1)
}

struct Trial<'a, O> {
    simulator: &'a Simulator<'a>,
    observer: &'a mut O,
    ranks: Ranks,
    job: Job<'a>,
    /// Events that tie may come in either order of their times. This never runs backwards.
    now: Seconds,
    strikes: u64,
    cost: u64,
    interruptions: u64,
    /// The work that was checkpointed at the deadline, once that has passed.
    saved_at_deadline: Option<Seconds>,
    blame: Blame,
}

impl<'a, O: Observer> Trial<'a, O> {
    fn new(simulator: &'a Simulator, observer: &'a mut O) -> Self {
        let gang = simulator.gang;
        let touched = simulator.usual_cost.min(gang.order.len() as f64) as usize;
        observer.phase(0.0, Phase::Running, 0.0);
        Self {
            simulator,
            observer,
            ranks: Ranks::new(gang.size, gang.order.len(), touched),
            job: Job::new(gang, &simulator.timeline),
            now: 0.0,
            strikes: 0,
            cost: 0,
            interruptions: 0,
            saved_at_deadline: None,
            blame: Blame::default(),
        }
    }

    /// Returns how and when it ended.
    fn play(&mut self, outages: &mut Outages, until: Seconds) -> (Ending, Seconds) {
        let scenario = self.simulator.scenario;
        let deadline = scenario.deadline.unwrap_or(f64::INFINITY);
        loop {
            let strike = outages.next_start();
            let reaction = self.job.phase_end().unwrap_or_else(|| self.ranks.next_change());
            let next = strike.min(reaction);
            if !no_later(next, deadline) && self.saved_at_deadline.is_none() {
                self.saved_at_deadline = Some(self.job.checkpoint_at(deadline).work);
            }
            if !no_later(next, until) {
                return (if until < scenario.cutoff { Ending::Late } else { Ending::Cut }, until.max(self.now));
            }

            if no_later(strike, reaction) {
                self.take_strike(outages);
                if self.ranks.is_stranded() {
                    return (Ending::Stranded, self.now);
                } else if self.cost >= MAX_STRIKES {
                    return (Ending::Cut, self.now);
                }
                continue;
            }
            match self.job.phase {
                Phase::Running => return (Ending::Done, reaction.max(self.now)),
                Phase::Restarting(_) => self.enter(Phase::Running, reaction),
                Phase::Undetected | Phase::Waiting => self.fill_ranks(reaction),
            }
        }
    }

    #[inline]
    fn take_strike(&mut self, outages: &mut Outages) {
        let places = &self.simulator.places;
        let Some(strike) = outages.next(|node| self.ranks.is_spare(places[node])) else { return };
        self.strikes += 1;
        let least_cost = if let Cause::Hazard(hazard) = strike.cause { self.simulator.least_costs[hazard] } else { 1 };
        self.cost += (strike.nodes.len() / NODES_TO_A_STRIKE).max(least_cost) as u64;
        self.now = self.now.max(strike.start);
        self.observer.strike(&strike);
        for &node in strike.nodes {
            if let Some(rank) = self.ranks.hit(places[node], strike.detected, strike.end) {
                self.observer.rank_broke(self.now, rank, node);
                self.stop_for(&strike);
                self.job.empty(rank);
            }
        }
    }

    #[inline]
    fn stop_for(&mut self, strike: &Strike) {
        if self.job.phase_end().is_some() && self.saved_at_deadline.is_none() {
            self.interruptions += 1;
        }
        if self.job.phase != Phase::Running {
            self.blame.settle(self.now - self.job.checkpoint().position);
        }
        self.blame.turn_to(strike.cause, self.simulator.scenario);
        self.enter(Phase::Undetected, self.now);
    }

    #[inline]
    fn fill_ranks(&mut self, time: Seconds) {
        self.now = self.now.max(time);
        let order = &self.simulator.gang.order;
        self.ranks.advance(self.now, |rank, place| self.observer.rank_taken(self.now, rank, order[place]));
        if !self.ranks.any_is_broken() {
            let phase = if self.ranks.any_is_vacant() { Phase::Waiting } else { Phase::Restarting(self.job.source()) };
            self.enter(phase, self.now);
        }
    }

    #[inline]
    fn enter(&mut self, phase: Phase, time: Seconds) {
        self.now = self.now.max(time);
        if phase != self.job.phase {
            let work = self.job.enter(phase, self.now);
            self.observer.phase(self.now, phase, work);
            if phase == Phase::Running {
                self.blame.settle(self.now - self.job.checkpoint().position);
            }
        }
    }

    fn outcome(mut self, ending: Ending, length: Seconds) -> Outcome {
        let success = if self.saved_at_deadline.is_some() { Some(false) } else { ending.success() };
        if self.job.phase != Phase::Running {
            self.blame.settle(length - self.job.checkpoint().position);
        }
        let time = self.job.close(length, ending == Ending::Done);
        Outcome {
            ending,
            length,
            success,
            served: self.saved_at_deadline.unwrap_or(time.useful) / self.simulator.gang.work,
            interruptions: self.interruptions,
            peer_losses: self.job.peer_losses,
            time,
            delays: self.blame.delays,
            strikes: self.strikes,
            cost: self.cost,
        }
    }
}
