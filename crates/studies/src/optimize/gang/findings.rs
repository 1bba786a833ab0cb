//! What the optimiser found for a gang, for programs and for people.

use std::sync::Arc;

use cofail_model::scenario::{Checkpoint, Scenario};
use cofail_stats::Prediction;
use cofail_tuning::{Advice, Spares, Standing};
use serde_json::{Value, json};

use super::comparison::{Comparison, Contender};
use super::{notes, tables};
use crate::answer::Answer;
use crate::wording::title;

/// As for tasks, this says that `theory` holds the simulator's figure.
const BEYOND_THEORY: &str = "a gang's designs are compared by simulation";

pub fn of(scenario: &Arc<Scenario>, comparison: &Comparison, spares: &Spares) -> Answer {
    let on_designs = notes::on_designs(scenario, comparison);
    let on_spares = notes::on_spares(scenario, comparison, spares);
    let text = format!(
        "{}\n\n{}\n{}\n\nWhat spares buy, with the design that is written:\n\n{}\n{}",
        title(scenario),
        tables::designs(comparison),
        on_designs.join("\n"),
        tables::spares(spares, comparison.own.design.spares(), scenario.deadline.is_some()),
        on_spares.join("\n"),
    );

    let chosen = comparison.chosen();
    let mut json = entry(chosen, comparison);
    json["objective"] = json!(if comparison.goes_by_reliability() { "reliability" } else { "goodput" });
    json["over_young_daly"] = json!(chosen.gain_over(&comparison.young_daly));
    json["policies"] = comparison.contenders().map(|contender| entry(contender, comparison)).collect();
    json["spares"] = json!(spares.rows);
    json["enough_spares"] = match spares.advice {
        Advice::Enough { spares, .. } => json!(spares),
        Advice::MoreMayPay | Advice::Hopeless => Value::Null,
    };
    json["remarks"] = json!([on_designs, on_spares].concat());
    if let Some(assumption) = &comparison.assumption {
        let gain = comparison.best.gain_over(&assumption.real);
        let cost = if comparison.goes_by_reliability() { gain.reliability } else { gain.goodput };
        json["believed"] = json!(assumption.believed);
        json["believed"]["error"] = json!(prediction(&assumption.believed).map(|believed| believed.error));
        json["cost"] = json!(cost.map(|cost| cost.mean));
    }
    Answer { json, text }
}

fn entry(contender: &Contender, comparison: &Comparison) -> Value {
    let (design, standing) = (&contender.design, contender.standing());
    let every = |kind: Option<Checkpoint>| kind.map(|kind| kind.every).filter(|&every| every < design.work);
    let mut json = json!(standing);
    json["policy"] = json!(contender.name);
    json["theory"] = json!(prediction(&standing));
    json["beyond_theory"] = json!(BEYOND_THEORY);
    json["central_every"] = json!(every(design.central));
    json["peer_every"] = json!(every(design.peer));
    json["offset"] = json!(design.peer.map(|_| design.offset));
    json["reordered"] = json!(design.order != comparison.own.design.order);
    json["over_own"] = json!(contender.gain_over(&comparison.own));
    json
}

fn prediction(standing: &Standing) -> Option<Prediction> {
    let [low, high] = standing.reliability_ci95?;
    Some(Prediction { reliability: standing.reliability?, error: (high - low) / 2.0 })
}
