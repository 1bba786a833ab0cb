//! The sentences under the tables.

use cofail_model::scenario::{Gang, Scenario};
use cofail_text::{self as text, count, or_dash};
use cofail_tuning::{Advice, Gain, NEGLIGIBLE_GAIN, OUT_OF_REACH, Outages, Spares, Standing};

use super::comparison::{Assumption, Comparison};
use super::tables::{goodput_gain, reliability_gain};
use crate::wording::probability;

pub fn on_designs(scenario: &Scenario, comparison: &Comparison) -> Vec<String> {
    let Comparison { own, young_daly, best, .. } = comparison;
    let by_reliability = comparison.goes_by_reliability();
    let mut notes = vec![aim(scenario, comparison)];
    if let Some(gain) = in_words(best.gain_over(young_daly), by_reliability) {
        notes.push(format!("Over Young and Daly's formula, the best found gains {gain}."));
    }
    if best.design == own.design {
        notes.push("Nothing proves better than the scenario's own design.".to_owned());
    } else if own.clearly_beats(best) || young_daly.clearly_beats(best) {
        notes.push(
            "A design with fewer central checkpoints is ahead of it, but by less than a loss of the peer checkpoint could \
             cost, and these trials met too few to tell (raise --effort)."
                .to_owned(),
        );
    } else if !best.clearly_beats(own) && !own.standing().cut {
        notes.push("Its gain over the scenario's own design is within noise.".to_owned());
    }
    notes.extend(comparison.assumption.as_ref().map(|assumption| on_assumption(comparison, assumption)));

    let chosen = comparison.chosen();
    notes.extend(on_intervals(&chosen.design));
    if chosen.standing().cut {
        notes.push(format!(
            "Even with the design that is written, the job is not always done by the horizon of {} or the limit on strikes. \
             Add spares or raise `horizon`, and optimise again.",
            text::time(scenario.cutoff)
        ));
    }
    if scenario.trace.is_some() {
        notes.push(
            "All draws are starts in one record, so the design may suit that record better than the future, and the \
             intervals leave that out."
                .to_owned(),
        );
    }
    notes
}

fn aim(scenario: &Scenario, comparison: &Comparison) -> String {
    let best = comparison.best.standing();
    let aim = match scenario.deadline {
        Some(_) if best.reliability.is_none_or(|share| share < OUT_OF_REACH) => {
            "goodput, as the deadline is out of reach"
        }
        Some(_) => "reliability, and for goodput where that ties",
        None if best.stranded => "the chance to finish at all, as nodes can run out for good",
        None => "goodput",
    };
    let fewer = comparison.contenders().any(|contender| contender.standing().trials < best.trials);
    format!(
        "It is chosen for {aim}. The figures are from {}{} on fresh draws, with paired 95% intervals.",
        if fewer { "up to " } else { "" },
        count(best.trials, "trial"),
    )
}

fn on_assumption(comparison: &Comparison, Assumption { real, believed }: &Assumption) -> String {
    let by_reliability = comparison.goes_by_reliability();
    let figure = |standing: &Standing| match by_reliability {
        true => or_dash(standing.reliability, probability),
        false => or_dash(standing.goodput, text::percent),
    };
    let mut note = format!(
        "The design {} failures is the one that is written. It expects {} and gets {}.",
        real.name,
        figure(believed),
        figure(&real.standing())
    );
    if let Some(cost) = in_words(comparison.best.gain_over(real), by_reliability) {
        note += &format!(" Without the assumption, the best found gains {cost}.");
    }
    if comparison.own.clearly_beats(real) {
        note += " It is worse than the scenario's own.";
    }
    note
}

fn on_intervals(design: &Gang) -> Vec<String> {
    let mut notes = Vec::new();
    for (name, kind) in [("central", design.central), ("peer", design.peer)] {
        match kind {
            Some(kind) if kind.every >= design.work => {
                notes.push(format!("No {name} checkpoint paid in the trials, so its interval is the whole work."));
            }
            Some(kind) if kind.cost == 0.0 => notes.push(format!(
                "A {name} checkpoint costs nothing here, so no interval is too short. Give it a `cost`."
            )),
            _ => {}
        }
    }
    if design.checkpoints().next().is_none() {
        notes.push("The gang has no checkpoints. To have an interval chosen, add `central` or `peer`.".to_owned());
    }
    notes
}

fn in_words(gain: Gain, with_reliability: bool) -> Option<String> {
    let reliability = gain.reliability.filter(|_| with_reliability).map(reliability_gain);
    let parts = [(reliability, "reliability"), (gain.goodput.map(goodput_gain), "goodput")];
    let parts: Vec<String> =
        parts.into_iter().filter_map(|(gain, what)| Some(format!("{} in {what}", gain?))).collect();
    (!parts.is_empty()).then(|| parts.join(" and "))
}

pub fn on_spares(scenario: &Scenario, comparison: &Comparison, spares: &Spares) -> Vec<String> {
    let own = comparison.own.design.spares();
    let mut notes = Vec::new();
    if spares.rows.iter().any(|row| row.spares > own) {
        notes.push(
            "An added node fails like one of the others. It joins a hazard of one unit, and makes further units of any other."
                .to_owned(),
        );
    }
    let standings = comparison.contenders().map(|contender| contender.standing());
    let standings: Vec<Standing> = standings.chain(spares.rows.iter().map(|row| row.standing.clone())).collect();
    if standings.iter().any(|standing| standing.goodput.is_none()) {
        notes.push(
            "There is no goodput where a trial was cut for taking far too long, or stranded with too few nodes for good."
                .to_owned(),
        );
    }
    notes.push(advice(scenario, spares, own));
    notes.extend(spares.unpriced.map(on_unpriced));
    notes
}

fn on_unpriced(Outages { nodes, rate, share }: Outages) -> String {
    format!(
        "That may be too few. About once in {}, an outage takes more nodes than that, up to {}, and the trials met too few \
         to price them. By their laws they last {} of the time, which more spares could save (raise --effort).",
        text::span(1.0 / rate),
        text::grouped(nodes as u64),
        text::percent(share),
    )
}

fn advice(scenario: &Scenario, spares: &Spares, own: usize) -> String {
    let last = &spares.rows[spares.rows.len() - 1];
    let most = count(last.spares as u64, "spare");
    let negligible = format!("{}%", 100.0 * NEGLIGIBLE_GAIN);
    match spares.advice {
        Advice::Enough { spares, is_sure } => format!(
            "{} enough: all further ones in the table together buy less than {negligible}{}. The scenario has {}.",
            match spares {
                0 => "No spare at all is".to_owned(),
                1 => "1 spare is".to_owned(),
                _ => format!("{} are", count(spares as u64, "spare")),
            },
            if is_sure { "" } else { ", though that is within noise of the figure (raise --effort)" },
            text::grouped(own as u64),
        ),
        Advice::MoreMayPay if scenario.trace.is_some() => {
            let waiting = last.standing.waiting.map(text::percent);
            let bound = waiting.map(|share| {
                format!(" The job waits for nodes {share} of its time, which is about the most that they could save.")
            });
            format!(
                "A trace cannot tell what more than its {most} would buy.{} To know, fit hazards to the log.",
                bound.unwrap_or_default()
            )
        }
        Advice::MoreMayPay => format!("Spares still pay at {most}, the most that were tried."),
        Advice::Hopeless => format!("Even with {most} the job does not finish, so there is no number to recommend."),
    }
}
