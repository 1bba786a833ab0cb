//! The most reliable reallocation: the time and the matrix of the paper's eq. (4).
//!
//! A quick `score` steers the search, and theory referees the finalists. Effort is counted in steps and draws, so the
//! result is the same on every machine.

mod anneal;
mod duel;
mod pairwise;
mod plan;
mod polish;
mod score;
mod workload;

use std::sync::Arc;

use cofail_model::Seconds;
use cofail_model::policy::Kind;
use cofail_model::scenario::{Scenario, ScenarioError};
use cofail_stats::Prediction;
pub use duel::plan_beats;
pub use plan::{Batch, Plan};
use rayon::prelude::*;
use score::{Model, Scored};

use crate::simulator;
use crate::theory::{does_not_cover, predict_within};

pub const POLICIES: [Kind; 4] = [Kind::None, Kind::Speed, Kind::Reliability, Kind::CfAware];

/// Annealing steps for each node, and at most, over the chains that start hot.
const STEPS_A_NODE: f64 = 45_000.0;
const MAX_STEPS: f64 = 8e6;
const CHAINS: u64 = 4;
const POLISH_WORK: f64 = 1e8;
/// The shares of a search's time that annealing and polishing take, roughly. Theory's ranking takes the rest.
const ANNEALING_SHARE: f64 = 0.6;
const POLISHING_SHARE: f64 = 0.2;
/// The errors to which the finalists are computed, in turn, while more than one could be the best.
const HEATS: [f64; 2] = [0.004, 0.0015];
/// Reliabilities this close are equal.
const TIE: f64 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Pairwise,
    Search,
}

/// The scenario with the best policy found, which is no worse than its own if theory covers that.
///
/// `effort` 1 is the default; `hints` are plans to start from too.
pub fn optimize(
    scenario: &Scenario,
    method: Method,
    effort: f64,
    hints: &[Plan],
) -> Result<Arc<Scenario>, ScenarioError> {
    optimize_watched(scenario, method, effort, hints, &|_| {})
}

/// Like `optimize`. `advance` hears of each share of the work as it is done, and the shares add up to 1.
pub fn optimize_watched(
    scenario: &Scenario,
    method: Method,
    effort: f64,
    hints: &[Plan],
    advance: &(dyn Fn(f64) + Sync),
) -> Result<Arc<Scenario>, ScenarioError> {
    let model = Model::new(scenario);
    let under = |kind: Kind| one_shot(scenario, kind);
    let own = under(if [Kind::None, Kind::Adaptive, Kind::External].contains(&scenario.policy.kind) {
        Kind::Speed
    } else {
        scenario.policy.kind
    })?;
    let paired = pairwise::pairwise(Scored::new(&model, Plan::opening(&own)));
    let mut finalists = vec![paired.clone()];
    let mut standing = vec![own];
    if does_not_cover(scenario).is_none() && standing[0].policy.kind != scenario.policy.kind {
        standing.push(under(scenario.policy.kind)?);
    }
    if method == Method::Search {
        standing.extend(POLICIES.into_iter().map(under).collect::<Result<Vec<_>, _>>()?);
        let openings = standing.iter().map(Plan::opening).chain(hints.iter().cloned());
        let best_first = |a: &Scored, b: &Scored| b.score().total_cmp(&a.score());
        let mut starts: Vec<Scored> = openings.map(|plan| Scored::new(&model, plan)).chain([paired]).collect();
        starts.sort_by(best_first);
        let steps = (effort * (STEPS_A_NODE * scenario.nodes.len() as f64).min(MAX_STEPS)) as u64 / CHAINS;
        for (temperatures, chains) in [(anneal::HOT, CHAINS), (anneal::COLD, CHAINS / 2)] {
            let advance = |share: f64| advance(share * ANNEALING_SHARE / (CHAINS + CHAINS / 2) as f64);
            let chain =
                |chain: u64| anneal::anneal(starts[chain as usize].clone(), temperatures, steps, chain, advance);
            starts = (0..chains).into_par_iter().map(chain).collect();
            starts.sort_by(best_first);
        }
        finalists.push(starts.remove(0));
    }

    let leader = finalists.pop().map(|leader| {
        let makespan = (0..scenario.nodes.len()).map(|node| leader.finish(node)).fold(0.0, f64::max);
        match method {
            Method::Search => polish::polish(scenario, leader.plan, makespan, (effort * POLISH_WORK) as u64),
            Method::Pairwise => leader.plan,
        }
    });
    let done = if method == Method::Search { ANNEALING_SHARE + POLISHING_SHARE } else { 0.0 };
    advance((done - ANNEALING_SHARE).max(0.0));
    let mut plans: Vec<Plan> = leader.into_iter().chain(finalists.into_iter().map(|scored| scored.plan)).collect();
    plans.dedup();
    let mut field = plans.iter().map(|plan| plan.written_into(scenario)).collect::<Result<Vec<_>, _>>()?;
    for rival in standing {
        // At time 0 every policy is a plan. Later, one that reads queue reports may do what no plan can.
        let as_plan = rival.policy.trigger().is_none_or(|at| at == 0.0);
        field.push(if as_plan { Plan::opening(&rival).written_into(scenario)? } else { rival });
    }
    let best = referee(field.into_iter().map(Arc::new).collect());
    advance(1.0 - done);
    Ok(best)
}

/// The scenario with `kind` as its policy, run once.
pub fn one_shot(scenario: &Scenario, kind: Kind) -> Result<Scenario, ScenarioError> {
    let once = ["policy.every=none", "policy.on_notice=false"]
        .into_iter()
        .filter(|_| scenario.policy.repeats())
        .map(str::to_owned);
    scenario.with(&once.chain([format!("policy.kind={}", kind.name())]).collect::<Vec<_>>())
}

/// The most reliable, and among equals the one that finishes first.
fn referee(field: Vec<Arc<Scenario>>) -> Arc<Scenario> {
    let mut ranked: Vec<(Arc<Scenario>, Prediction)> = Vec::new();
    for scenario in field {
        if ranked.iter().all(|(other, _)| other.text() != scenario.text()) {
            ranked.push((scenario, Prediction { reliability: 0.0, error: 1.0 }));
        }
    }
    for enough in HEATS {
        if ranked.len() > 1 {
            ranked.iter_mut().for_each(|(scenario, theory)| *theory = predict_within(scenario, enough, 1));
            ranked.sort_by(|a, b| b.1.reliability.total_cmp(&a.1.reliability));
            let best = ranked[0].1;
            ranked.retain(|(_, theory)| theory.reliability + theory.error.hypot(best.error) >= best.reliability);
        }
    }
    let best = ranked[0].1.reliability;
    let equals = ranked.iter().filter(|(_, theory)| theory.reliability >= best - TIE);
    let timed = equals.map(|(scenario, _)| (unhindered_makespan(scenario), scenario));
    timed.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(&ranked[0].0, |(_, scenario)| scenario).clone()
}

/// With no failure and no deadline, so that it exists even where no trial succeeds.
fn unhindered_makespan(scenario: &Scenario) -> Seconds {
    let calm = scenario.without_failures().ok().map(Arc::new);
    calm.and_then(|calm| simulator::quick_estimate(&calm).means.makespan).unwrap_or(f64::MAX)
}
