//! The most reliable reallocation of tasks, beside the built-in policies. A gang has its own module.

mod frontier;
pub mod gang;
mod planner;
mod standing;

use std::sync::Arc;

use anyhow::{Context, Result};
pub use cofail_analysis::optimize::Method;
use cofail_analysis::optimize::{Plan, one_shot};
use cofail_analysis::theory::does_not_cover;
use cofail_edit::{Edit, file};
use cofail_fleet::{Consent, Programs};
use cofail_model::scenario::{Failures, Kind, Scenario};
use cofail_stats::Prediction;
use cofail_text::{self as text, count};
pub use frontier::frontier;
pub use planner::SearchOptions;
use planner::{Found, Planner};
use serde_json::json;
use standing::Standing;

use crate::answer::{Answer, NewScenario};
use crate::baseline;
use crate::progress::Progress;
use crate::wording::{probability, title};

/// Refuses a scenario that cannot be optimised, and connects its external policy if it has one.
pub fn prepare(scenario: &Arc<Scenario>, consent: Consent) -> Result<()> {
    if let Some(what) = scenario.beyond_plain_tasks() {
        cofail_text::refuse!("the optimiser does not cover {what}; compare policies with `cofail simulate`");
    }
    let without_policy = Arc::new(one_shot(scenario, Kind::None)?);
    baseline::need_theory(&*cofail_workloads::of(&without_policy), "the optimiser has nothing to go on")?;
    consent
        .prepare(scenario, Programs::PolicyOnly)
        .context("the scenario's own policy must be run, to compare plans with it")?;
    crate::wording::warn(&*cofail_workloads::of(scenario));
    Ok(())
}

/// The scenario with the best plan. If failures are `assumed` to be of some kind, it is the plan for that kind.
pub fn best_plan(
    scenario: &Arc<Scenario>,
    options: SearchOptions,
    assumed: Option<Failures>,
    progress: &dyn Progress,
) -> Result<NewScenario> {
    let planner = Planner::new(scenario, options, if assumed.is_some() { 2 } else { 1 }, progress);
    let found = planner.search(scenario, &[])?;
    let mut standings = standings(scenario, &found, options.method)?;
    let mut best = found.best;
    let mut json = json!({});
    let mut conclusion = String::new();

    if let Some(assumed) = assumed {
        let plan = AssumedPlan::find(scenario, assumed, &planner, options)?;
        let cost = standings[standings.len() - 1].theory.reliability - plan.real.theory.reliability;
        conclusion = format!(
            "That plan expects {} and gets {}. The assumption costs {}.\n",
            probability(plan.expected.reliability),
            probability(plan.real.theory.reliability),
            probability(cost)
        );
        json = json!({ "believed": plan.expected, "cost": cost });
        standings.push(plan.real);
        best = plan.scenario;
    }

    let chosen = &standings[standings.len() - 1];
    json["theory"] = json!(chosen.theory);
    json["beyond_theory"] = json!(chosen.beyond_theory);
    json["makespan"] = json!(chosen.makespan);
    json["policies"] = json!(standings);
    let text = format!("{}\n\n{}\n{conclusion}{}", title(scenario), Standing::table(&standings), in_words(&best));
    Ok(NewScenario { file: file::text(&best), findings: Answer { json, text } })
}

/// A plan that was made for another kind of failures than the scenario's.
struct AssumedPlan {
    /// With the plan, and with its own failures.
    scenario: Arc<Scenario>,
    expected: Prediction,
    real: Standing,
}

impl AssumedPlan {
    fn find(scenario: &Arc<Scenario>, assumed: Failures, planner: &Planner, options: SearchOptions) -> Result<Self> {
        let belief = match assumed {
            Failures::Correlated => "correlated",
            Failures::Independent => "independent",
        };
        let believed = planner.search(&Arc::new(Edit::of(scenario).failures(assumed).finish()?), &[])?.best;
        let planned = Arc::new(Edit::of(&believed).failures(scenario.failures).finish()?);
        options.consent.prepare(&planned, Programs::PolicyOnly)?;

        let expected = Standing::rough("", &believed)?.theory;
        let real = Standing::precise(&format!("{}, assuming {belief}", method_name(options.method)), &planned)?;
        let own = Standing::rough("", scenario)?.theory;
        if real.theory.reliability + real.theory.error.hypot(own.error) < own.reliability {
            let own = probability(own.reliability);
            tracing::warn!(
                "The plan that --assume asks for is worse than the scenario's own policy, which gets {own}."
            );
        }
        Ok(Self { scenario: planned, expected, real })
    }
}

fn method_name(method: Method) -> &'static str {
    match method {
        Method::Search => "search",
        Method::Pairwise => "pairwise",
    }
}

/// The built-in policies, the scenario's own if it is none of them, and what the `method` found. The best is last.
fn standings(scenario: &Arc<Scenario>, found: &Found, method: Method) -> Result<Vec<Standing>> {
    let mut standings = Standing::of_built_ins(scenario)?;
    let searched = Standing::precise(method_name(method), &found.by_theory)?;
    if does_not_cover(scenario).is_some() {
        let own = Standing::precise("the scenario's policy", scenario)?;
        standings.extend(if Arc::ptr_eq(&found.best, scenario) { [searched, own] } else { [own, searched] });
        return Ok(standings);
    }
    match scenario.policy.kind {
        Kind::Plan => standings.push(Standing::rough("the scenario's plan", scenario)?),
        Kind::Adaptive => standings.push(Standing::rough("the scenario's policy", scenario)?),
        _ => {}
    }
    standings.push(searched);
    Ok(standings)
}

fn in_words(best: &Scenario) -> String {
    if does_not_cover(best).is_some() {
        return "In simulation no plan proves better than the scenario's own policy, so the scenario keeps it."
            .to_owned();
    }
    let at = text::time(best.policy.at);
    if best.policy.kind != Kind::Plan {
        let policy = best.policy.kind.name();
        return format!("No plan beats the policy {policy} at {at}, so the scenario is written with that.");
    }

    let plan = Plan::opening(best);
    let batches = plan.batches().count() as u64;
    if batches == 0 {
        return "The plan moves nothing.".to_owned();
    }
    let tasks = plan.batches().map(|batch| u64::from(batch.tasks)).sum();
    let mut words = format!("At {at} the plan moves {} in {}.", count(tasks, "task"), count(batches, "transfer"));

    let idle: Vec<usize> = (0..best.nodes.len()).filter(|&node| plan.load(node) == 0).collect();
    if !idle.is_empty() {
        words += &format!(" These nodes get no work: {}.", best.names(idle));
    }
    words
}
