use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result};
use cofail_analysis::optimize::{Method, Plan, one_shot};
use cofail_analysis::theory::does_not_cover;
use cofail_model::policy::Kind;
use cofail_model::scenario::Scenario;
use cofail_text as text;
use cofail_text::count;
use serde_json::json;

use super::{Output, ScenarioArgs, ScenarioOut, number_in};
use crate::planner::{Found, Planner, Standing};
use crate::summary::probability;
use crate::{describe, frontier, store, unmoved};

/// Find the most reliable reallocation, and write it as a whole scenario
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cofail optimize mixed-20 --out best.toml && cofail run best.toml\n  \
                        cofail optimize mixed-20 --assume independent\n  cofail optimize mixed-20 --frontier")]
pub struct Optimize {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[arg(long, value_enum, default_value_t = How::Search)]
    method: How,
    /// Scales the search's steps
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = number_in(0.01, 1000.0))]
    effort: f64,
    /// Plan as if failures were of this kind, and score the plan under the scenario's own
    #[arg(long, value_name = "FAILURES", value_parser = ["independent", "correlated"])]
    assume: Option<String>,
    /// Plot the best reliability against the deadline instead, into this directory [default: a dated one]
    #[arg(long, value_name = "DIR", conflicts_with_all = ["assume", "out"])]
    frontier: Option<Option<PathBuf>>,
    #[command(flatten)]
    out: ScenarioOut,
    #[command(flatten)]
    consent: crate::flags::fleet::ConsentArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum How {
    /// Annealing over all plans, refereed by theory; never worse than pairwise, a built-in policy or the scenario's own
    Search,
    /// The paper's: tune each pair of the policy's senders and receivers in turn
    Pairwise,
}

impl Optimize {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        let scenario = self.scenario.load()?;
        crate::baseline::need_theory(&one_shot(&scenario, Kind::None)?, "the optimiser has nothing to go on")?;
        cofail_fleet::Consent::from(self.consent)
            .prepare(&scenario, false)
            .context("the scenario's own policy must be run, to compare plans with it")?;
        unmoved::warn(&scenario);
        let (method, name) = match self.method {
            How::Search => (Method::Search, "search"),
            How::Pairwise => (Method::Pairwise, "pairwise"),
        };
        if let Some(directory) = self.frontier {
            let directory = store::fresh_directory(directory, &format!("frontier-{}", scenario.name))?;
            let (points, text) =
                frontier::trace(&scenario, method, self.effort, cofail_fleet::Consent::from(self.consent), &directory)?;
            return output.print(json!({ "frontier": points, "directory": directory.to_string_lossy() }), text);
        }
        self.out.check()?;

        let planner = Planner::new(
            &scenario,
            method,
            self.effort,
            cofail_fleet::Consent::from(self.consent),
            1 + u64::from(self.assume.is_some()),
        );
        let found = planner.search(&scenario, &[])?;
        let (mut standings, mut best) = (standings(&scenario, &found, name)?, found.best);
        let (mut object, mut conclusion) = (json!({}), String::new());
        if let Some(belief) = &self.assume {
            let believed = planner.search(&Arc::new(scenario.with(&[format!("failures={belief}")])?), &[])?.best;
            best = Arc::new(believed.with(&[format!("failures={:?}", scenario.failures)])?);
            cofail_fleet::Consent::from(self.consent).prepare(&best, false)?;
            let expected = Standing::rough("", &believed)?.theory;
            let real = Standing::precise(&format!("{name}, assuming {belief}"), &best)?;
            let cost = standings[standings.len() - 1].theory.reliability - real.theory.reliability;
            conclusion = format!(
                "That plan expects {} and gets {}. The assumption costs {}.\n",
                probability(expected.reliability),
                probability(real.theory.reliability),
                probability(cost)
            );
            let own = Standing::rough("", &scenario)?.theory;
            if real.theory.reliability + real.theory.error.hypot(own.error) < own.reliability {
                let own = probability(own.reliability);
                tracing::warn!(
                    "The plan that --assume asks for is worse than the scenario's own policy, which gets {own}."
                );
            }
            object = json!({ "believed": expected, "cost": cost });
            standings.push(real);
        }
        drop(planner);

        let chosen = &standings[standings.len() - 1];
        (object["theory"], object["beyond_theory"]) = (json!(chosen.theory), json!(chosen.beyond_theory));
        (object["makespan"], object["policies"]) = (json!(chosen.makespan), json!(standings));
        let findings = format!(
            "{}\n\n{}\n{conclusion}{}",
            describe::title(&scenario),
            Standing::table(&standings),
            in_words(&best)
        );
        self.out.deliver("optimize", best.text(), object, &findings, output)
    }
}

/// The built-in policies, the scenario's own if it is none of them, and what the method `name` found. The best is last.
fn standings(scenario: &Arc<Scenario>, found: &Found, name: &str) -> Result<Vec<Standing>> {
    let mut standings = Standing::of_built_ins(scenario)?;
    let searched = Standing::precise(name, &found.by_theory)?;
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
    let (plan, at) = (Plan::opening(best), text::time(best.policy.at));
    if best.policy.kind != Kind::Plan {
        return format!(
            "No plan beats the policy {} at {at}, so the scenario is written with that.",
            best.policy.kind.name()
        );
    }
    let (batches, tasks) =
        plan.batches().fold((0, 0), |(batches, tasks), batch| (batches + 1, tasks + u64::from(batch.tasks)));
    if batches == 0 {
        return "The plan moves nothing.".to_owned();
    }
    let idle: Vec<usize> = (0..best.nodes.len()).filter(|&node| plan.load(node) == 0).collect();
    let idle = if idle.is_empty() { String::new() } else { format!(" These nodes get no work: {}.", best.names(idle)) };
    format!("At {at} the plan moves {} in {}.{idle}", count(tasks, "task"), count(batches, "transfer"))
}
