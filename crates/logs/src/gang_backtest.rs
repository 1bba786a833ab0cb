//! Learns hazards from the first two thirds of a log, and checks a gang's goodput against the last third's outages.
//!
//! The gang has neighbours for its ranks and spares, and works through the whole of that third. Its goodput is the work
//! that it has checkpointed by then, over the time. So no trial is cut, however badly it goes.

use anyhow::Result;
use cofail_edit::{Edit, PlainGang};
use cofail_gang::simulator::Simulator;
use cofail_model::Seconds;
use cofail_model::draws::Draws;
use cofail_model::scenario::{Checkpoint, Gang, Scenario};
use cofail_outages::{Interval, Log, Node};
use cofail_report::Account;
use cofail_risk::Split;
use cofail_risk::recurring::{Fitted, Settings, bursts, learn_hazards, learn_own_hazards};
use cofail_text::{row, time};
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::replay;

const RESTART: Seconds = 600.0;
const COST: Seconds = 300.0;
const INTERVALS: [Seconds; 2] = [3600.0, 4.0 * 3600.0];
const RANKS_TO_A_SPARE: usize = 4;
const PLACEMENTS: usize = 12;
const TRIALS: u32 = 8;
const SEED: u64 = 1;
/// A shorter test would say more of its last, unfinished interval than of failures.
const SHORTEST_TEST: Seconds = 25.0 * INTERVALS[1];
const ROWS_SHOWN: usize = 40;

/// The JSON key and the heading of each prediction.
const MODELS: [(&str, &str); 4] = [
    ("hazards", "hazards"),
    ("independent", "independent"),
    ("young_daly", "Daly, by strikes"),
    ("young_daly_by_node", "Daly, by nodes"),
];

#[derive(Clone, Copy)]
struct Goodputs {
    held_out: f64,
    /// In the order of `MODELS`.
    predicted: [f64; MODELS.len()],
}

/// One size and interval, on each placement.
struct Case {
    ranks: usize,
    every: Seconds,
    placements: Vec<Goodputs>,
}

pub fn tell(log: &Log, settings: Settings, sizes: &[usize], account: &mut Account) -> Result<()> {
    let cases = cases(log, settings, sizes)?;
    account.json["backtest_gang"] = cases.iter().map(Case::json).collect();
    if cases.is_empty() {
        account.say("\nThe log is too short, or has too few nodes, to back-test gangs of these sizes.");
        return Ok(());
    }

    let mut rows =
        vec![[row!["ranks", "spares", "every", "held out"], MODELS.map(|(_, name)| name.to_owned()).into()].concat()];
    rows.extend(cases.iter().map(Case::row));
    account.tabulate("A gang's goodput on the last third", &rows, ROWS_SHOWN);
    account.say(&format!("A checkpoint takes {}, and a restart {}.", time(COST), time(RESTART)));

    let error = |model: usize| mean(cases.iter().map(|case| (case.predicted(model) - case.held_out()).abs()));
    let by_placement =
        |model: usize| mean(cases.iter().map(|case| case.mean(|it| (it.predicted[model] - it.held_out).abs())));
    let in_words = |error: &dyn Fn(usize) -> f64| {
        let errors = MODELS.iter().enumerate().map(|(model, (_, name))| format!("{name} {:.3}", error(model)));
        errors.collect::<Vec<_>>().join("; ")
    };
    account.say(&format!("The mean error of a row: {}.", in_words(&error)));
    account.say(&format!("That of a single placement: {}.", in_words(&by_placement)));
    account.json["backtest_gang_error"] = by_model(error);
    account.json["backtest_gang_error"]["by_placement"] = by_model(by_placement);
    Ok(())
}

fn cases(log: &Log, settings: Settings, sizes: &[usize]) -> Result<Vec<Case>> {
    let split = Split::of(log);
    let period = Interval { end: split.tested.end.min(log.starts_until), ..split.tested };
    let mut cases = Vec::new();
    for &ranks in sizes.iter().filter(|&&ranks| (1..=log.nodes.len()).contains(&ranks)) {
        let placements = split.placements(ranks + spares(ranks), PLACEMENTS);
        let tested = placements.into_par_iter().map(|nodes| test(log, nodes, ranks, period, settings));
        let tested: Vec<Vec<Goodputs>> = tested.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
        for (index, every) in INTERVALS.into_iter().enumerate().filter(|_| !tested.is_empty()) {
            cases.push(Case {
                ranks,
                every,
                placements: tested.iter().map(|by_interval| by_interval[index]).collect(),
            });
        }
    }
    Ok(cases)
}

fn spares(ranks: usize) -> usize {
    ranks.div_ceil(RANKS_TO_A_SPARE)
}

/// For each interval. None if `nodes` were not all watched for long enough.
fn test(
    log: &Log,
    nodes: &[&Node],
    ranks: usize,
    tested: Interval,
    settings: Settings,
) -> Result<Option<Vec<Goodputs>>> {
    let Some(trace) = replay::within(nodes, tested).filter(|trace| trace.length >= SHORTEST_TEST) else {
        return Ok(None);
    };
    let length = trace.length;
    let past: Vec<Node> = nodes.iter().map(|node| past_of(node, tested.start)).collect();
    let past: Vec<&Node> = past.iter().collect();
    let with_hazards = |hazards: Vec<Fitted>| -> Result<Scenario> {
        let mut scenario = calm_scenario(nodes, ranks, length)?;
        scenario.hazards = hazards.into_iter().map(|fitted| fitted.hazard).collect();
        Ok(scenario)
    };
    let learnt = learn_hazards(log, &past, settings);
    let [by_strikes, by_nodes] = [Some(learnt.window), None].map(|window| interruption_rate(&past[..ranks], window));
    let ours = with_hazards(learnt.hazards)?;
    let independent = with_hazards(learn_own_hazards(&past))?;
    let mut replayed = calm_scenario(nodes, ranks, length)?;
    replayed.trace = Some(trace);

    let at = |every: Seconds| {
        let [held_out, ours, independent] = [&replayed, &ours, &independent].map(|it| goodput(it, every, length));
        Goodputs { held_out, predicted: [ours, independent, by_daly(by_strikes, every), by_daly(by_nodes, every)] }
    };
    Ok(Some(INTERVALS.map(at).into()))
}

/// A log that ended at `end` would not know of later repairs either.
fn past_of(node: &Node, end: Seconds) -> Node {
    let mut past = node.until(end);
    past.outages.iter_mut().for_each(|outage| outage.end = outage.end.min(end));
    past.faults.iter_mut().filter(|fault| fault.end.is_finite()).for_each(|fault| {
        fault.end = fault.end.min(end);
    });
    // The held-out outages are noticed at once.
    past.faults.iter_mut().for_each(|fault| fault.detect = None);
    past
}

/// It has more work than it can do by its deadline, which is `length`.
fn calm_scenario(nodes: &[&Node], size: usize, length: Seconds) -> Result<Scenario> {
    let names: Vec<String> = (0..nodes.len()).map(|number| format!("n{number}")).collect();
    let gang = PlainGang { size, work: 2.0 * length, restart: RESTART, every: INTERVALS[0], cost: COST };
    let edit = Edit::blank("backtest", names.iter().map(String::as_str).collect());
    Ok(edit.with_ranges().deadline(length).plain_gang(gang).finish()?)
}

fn goodput(scenario: &Scenario, every: Seconds, length: Seconds) -> f64 {
    let central = Some(Checkpoint { every, cost: COST, restore: 0.0 });
    let gang = Gang { central, ..scenario.gang().expect("it was made as a gang").clone() };
    let simulator = Simulator::new(scenario, &gang);
    mean((0..TRIALS).map(|trial| simulator.trial_to_deadline(Draws::new(SEED, trial.into())).time.useful / length))
}

/// Failures a second. With a `window`, those of one strike count once.
fn interruption_rate(nodes: &[&Node], window: Option<Seconds>) -> f64 {
    let mut times: Vec<Seconds> = nodes.iter().flat_map(|node| node.failure_times()).collect();
    times.sort_by(f64::total_cmp);
    let count = window.map_or(times.len(), |window| bursts(&times, |&time| time, window).count());
    count as f64 / mean(nodes.iter().map(|node| node.watched.length()))
}

/// Young's model as Daly completes it (FGCS 22, 2006): exponential interruptions, and no wait for nodes.
fn by_daly(rate: f64, every: Seconds) -> f64 {
    if rate == 0.0 {
        return every / (every + COST);
    }
    every * rate / ((rate * RESTART).exp() * (rate * (every + COST)).exp_m1())
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

fn by_model(value: impl Fn(usize) -> f64) -> Value {
    MODELS.iter().enumerate().map(|(model, &(key, _))| (key, value(model))).collect()
}

impl Case {
    fn mean(&self, value: impl Fn(&Goodputs) -> f64) -> f64 {
        mean(self.placements.iter().map(value))
    }

    fn held_out(&self) -> f64 {
        self.mean(|goodputs| goodputs.held_out)
    }

    fn predicted(&self, model: usize) -> f64 {
        self.mean(|goodputs| goodputs.predicted[model])
    }

    fn row(&self) -> Vec<String> {
        let mut row = row![self.ranks, spares(self.ranks), time(self.every), format!("{:.3}", self.held_out())];
        row.extend((0..MODELS.len()).map(|model| format!("{:.3}", self.predicted(model))));
        row
    }

    fn json(&self) -> Value {
        json!({
            "ranks": self.ranks,
            "spares": spares(self.ranks),
            "every": self.every,
            "placements": self.placements.len(),
            "held_out": self.held_out(),
            "predicted": by_model(|model| self.predicted(model)),
        })
    }
}
