//! What `fit failures` tells of the hazards that it writes.

use cofail_model::law::{Family, Law};
use cofail_model::scenario::{Hazard, Scenario, write_law};
use cofail_report::Account;
use cofail_risk::recurring::{Fitted, Learnt};
use cofail_text::{count, list, number, row, time, visible_line};
use serde_json::{Value, json};

use crate::input::note;
use crate::plain_gang::{felt_rate, node_rate};

const HAZARDS_SHOWN: usize = 20;
const NAMES_SHOWN: usize = 5;
/// With fewer strikes than this, a rate may well be off by half.
const FEW_STRIKES: f64 = 15.0;

pub fn tell(Learnt { hazards, window }: &Learnt, account: &mut Account) {
    let mut rows = vec![row!["hazard", "nodes", "per", "strikes", "every", "hit", "detect", "repair"]];
    rows.extend(hazards.iter().map(hazard_row));
    let joined = if *window > 0.0 { format!("up to {} apart", time(*window)) } else { "at the same time".to_owned() };
    account.tabulate(&format!("Hazards, with failures {joined} as one strike"), &rows, HAZARDS_SHOWN);

    let all = || hazards.iter().map(|fitted| &fitted.hazard);
    let rate: f64 = all().map(felt_rate).sum();
    let size = all().map(node_rate).sum::<f64>() / rate;
    account.say(&format!(
        "By them, a strike hits the scenario's nodes every {}, and takes {} of them on average.",
        time(1.0 / rate),
        number(size)
    ));
    account.json["hazards"] = hazards.iter().map(hazard_json).collect();
    account.json["strikes"] = json!({ "every": 1.0 / rate, "nodes": size, "window": window });

    let rare = hazards.iter().filter(|fitted| fitted.strikes < FEW_STRIKES);
    let rare: Vec<String> = rare.map(|fitted| format!("`{}`", fitted.hazard.name)).collect();
    if !rare.is_empty() {
        let names = list(&rare, NAMES_SHOWN);
        note(
            account,
            &format!("Under {FEW_STRIKES} strikes were seen of {names}, so a rate may be off by a factor of two."),
        );
    }
    if all().all(|hazard| hazard.repair.as_ref().is_some_and(|repair| repair.mean() == 0.0)) {
        note(
            account,
            "The log tells no repair times, so nodes come back at once. Set `repair` before you count spares.",
        );
    }
}

fn hazard_row(Fitted { hazard, strikes }: &Fitted) -> Vec<String> {
    let repair = hazard.repair.as_ref().map_or_else(|| "never".to_owned(), in_words);
    let (strikes, hit) = (format!("{strikes:.0}"), number(mean_hit(hazard)));
    let every = in_words(&hazard.every);
    row![visible_line(&hazard.name), hazard.members.len(), hazard.per, strikes, every, hit, time(hazard.detect), repair]
}

fn mean_hit(hazard: &Hazard) -> f64 {
    hazard.members.iter().map(|member| member.hit).sum::<f64>() / hazard.members.len() as f64
}

fn family(law: &Law) -> &'static str {
    match law.family() {
        Family::Fixed(_) => "fixed",
        Family::Exponential { .. } => "exponential",
        Family::Weibull { .. } => "weibull",
        Family::Gamma { .. } => "gamma",
        Family::Lognormal { .. } => "lognormal",
        _ => "empirical",
    }
}

fn shape(law: &Law) -> Option<f64> {
    match *law.family() {
        Family::Weibull { shape, .. } | Family::Gamma { shape, .. } => Some(shape),
        _ => None,
    }
}

fn in_words(law: &Law) -> String {
    let shape = shape(law).map(|shape| format!(" {shape:.2}")).unwrap_or_default();
    format!("{}, {}{shape}", time(law.mean()), family(law))
}

fn hazard_json(Fitted { hazard, strikes }: &Fitted) -> Value {
    let law =
        |law: &Law| json!({ "family": family(law), "mean": law.mean(), "shape": shape(law), "law": write_law(law) });
    json!({
        "name": hazard.name,
        "nodes": hazard.members.len(),
        "per": hazard.per,
        "strikes": strikes,
        "every": law(&hazard.every),
        "hit": mean_hit(hazard),
        "detect": hazard.detect,
        "repair": hazard.repair.as_ref().map(law),
        "effect": hazard.effect.name(),
    })
}

/// Says which of the scenario's own failures are gone.
pub fn tell_replaced(base: &Scenario, account: &mut Account) {
    let mut replaced: Vec<String> = base.hazards.iter().map(|hazard| format!("hazard `{}`", hazard.name)).collect();
    replaced.extend(base.groups.iter().map(|group| format!("risk group `{}`", group.name)));
    let with_laws = base.nodes.iter().filter(|node| node.failure.is_some()).count() as u64;
    replaced.extend((with_laws > 0).then(|| format!("the `failure` laws of {}", count(with_laws, "node"))));
    replaced.extend(base.trace.as_ref().map(|_| "the trace".to_owned()));
    if !replaced.is_empty() {
        account.say(&visible_line(&format!("They replace {}.", list(&replaced, HAZARDS_SHOWN))));
    }
    account.json["replaced"] = replaced.into();
    if base.hazards.iter().any(|hazard| hazard.crews.is_some() || hazard.idle != 1.0) {
        note(account, "`crews` and `idle` are gone with the old hazards. What they did in the log is in the new laws.");
    }
}
