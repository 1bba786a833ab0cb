//! The steps of a search, in order (docs/studies.md, "`optimize`").

use std::sync::Arc;

use cofail_model::scenario::{Scenario, ScenarioError};
use rayon::prelude::*;

use super::anneal::{self, Cooling, anneal};
use super::pairwise::pairwise;
use super::plan::Plan;
use super::policies::{POLICIES, one_shot, other_own_kind, starting_kind};
use super::polish::polish;
use super::score::Scored;
use super::select::most_reliable;
use super::tables::Tables;

/// The annealing steps at an effort of 1, over all hot chains: so many for each node, up to a limit.
const STEPS_PER_NODE: f64 = 45_000.0;
const MAX_STEPS: f64 = 8e6;
const HOT_CHAINS: usize = 4;
const COLD_CHAINS: usize = 2;
/// What polishing may cost at an effort of 1, in theory's draws.
const POLISH_BUDGET: f64 = 1e8;

/// The shares of a search's time that its stages take, roughly.
const ANNEALING_SHARE: f64 = 0.6;
const POLISHING_SHARE: f64 = 0.2;
const RANKING_SHARE: f64 = 1.0 - (ANNEALING_SHARE + POLISHING_SHARE);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// The paper's: tunes the batch of each pair of a sender and a receiver in turn.
    Pairwise,
    /// That, and then annealing and polishing over all plans.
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
    let tables = Tables::new(scenario);
    let baselines = baselines(scenario, method)?;
    let tuned = pairwise(Scored::new(&tables, Plan::opening(&baselines[0])));

    let mut plans = Vec::new();
    if method == Method::Search {
        let starts = starting_plans(&baselines, hints, &tuned);
        let annealed = anneal_hot_then_cold(starts, steps_per_chain(scenario, effort), advance);
        let makespan = annealed.makespan();
        plans.push(polish(scenario, annealed.plan, makespan, (effort * POLISH_BUDGET) as u64));
        advance(POLISHING_SHARE);
    }
    plans.push(tuned.plan);
    plans.dedup();

    let best = most_reliable(candidates(scenario, &plans, baselines)?);
    advance(match method {
        Method::Search => RANKING_SHARE,
        Method::Pairwise => 1.0,
    });
    Ok(Arc::new(best))
}

/// The scenario under each policy that the result must be no worse than. The first is the one that `pairwise` tunes.
fn baselines(scenario: &Scenario, method: Method) -> Result<Vec<Scenario>, ScenarioError> {
    let mut kinds = vec![starting_kind(scenario)];
    kinds.extend(other_own_kind(scenario));
    if method == Method::Search {
        kinds.extend(POLICIES);
    }
    kinds.into_iter().map(|kind| one_shot(scenario, kind)).collect()
}

/// Every plan that is known before annealing, the best first.
fn starting_plans<'a>(baselines: &[Scenario], hints: &[Plan], tuned: &Scored<'a>) -> Vec<Scored<'a>> {
    let plans = baselines.iter().map(Plan::opening).chain(hints.iter().cloned());
    let mut starts: Vec<Scored> = plans.map(|plan| Scored::new(tuned.tables, plan)).collect();
    starts.push(tuned.clone());
    best_first(starts)
}

fn steps_per_chain(scenario: &Scenario, effort: f64) -> u64 {
    let steps = (STEPS_PER_NODE * scenario.nodes.len() as f64).min(MAX_STEPS);
    (effort * steps) as u64 / HOT_CHAINS as u64
}

/// Runs hot chains from the best of `starts`, and cold chains from the best of their results. Returns the best of those.
fn anneal_hot_then_cold<'a>(starts: Vec<Scored<'a>>, steps: u64, advance: &(dyn Fn(f64) + Sync)) -> Scored<'a> {
    let reliable = anneal_each(&starts[..HOT_CHAINS], anneal::HOT, steps, advance);
    let mut quick = anneal_each(&reliable[..COLD_CHAINS], anneal::COLD, steps, advance);
    quick.remove(0)
}

/// Runs a chain from each of `starts` in parallel. Returns their results, the best first.
fn anneal_each<'a>(
    starts: &[Scored<'a>],
    cooling: Cooling,
    steps: u64,
    advance: &(dyn Fn(f64) + Sync),
) -> Vec<Scored<'a>> {
    let advance_chain = |share: f64| advance(share * ANNEALING_SHARE / (HOT_CHAINS + COLD_CHAINS) as f64);
    let chains = starts.par_iter().enumerate();
    best_first(chains.map(|(seed, start)| anneal(start.clone(), cooling, steps, seed as u64, advance_chain)).collect())
}

fn best_first(mut plans: Vec<Scored>) -> Vec<Scored> {
    plans.sort_by(|a, b| b.score().total_cmp(&a.score()));
    plans
}

/// The scenarios for theory to choose from: one for each of `plans`, and then the `baselines`.
fn candidates(scenario: &Scenario, plans: &[Plan], baselines: Vec<Scenario>) -> Result<Vec<Scenario>, ScenarioError> {
    let mut candidates = Vec::new();
    for plan in plans {
        candidates.push(plan.written_into(scenario)?);
    }
    for baseline in baselines {
        // At time 0 every policy is a plan. Later, one that reads queue reports may do what no plan can.
        let is_a_plan = baseline.policy.trigger().is_none_or(|at| at == 0.0);
        candidates.push(if is_a_plan { Plan::opening(&baseline).written_into(scenario)? } else { baseline });
    }
    Ok(candidates)
}
