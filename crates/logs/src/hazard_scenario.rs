//! A scenario whose hazards are those of a log.

use anyhow::Result;
use cofail_edit::{Edit, file};
use cofail_model::Seconds;
use cofail_model::scenario::{Failures, Hazard, MAX_GANG_NODES, Scenario, Trace};
use cofail_outages::Log;
use cofail_report::Account;
use cofail_risk::recurring::{Learnt, Settings};
use cofail_text::{count, refuse, time};

use crate::hazard_findings;
use crate::input::note;
use crate::log_scenario::ScenarioOptions;
use crate::plain_gang::{self, felt_rate};
use crate::replay::{self, Starts};
use crate::stand_ins::StandIns;
use crate::written::check_size;

/// The text of the scenario's file. `name` is that of the log.
pub fn text(
    log: &Log,
    name: &str,
    settings: Settings,
    options: ScenarioOptions,
    account: &mut Account,
) -> Result<String> {
    let base = options.base.as_ref();
    let stand_ins = match (base, options.nodes.filter(|&nodes| nodes != log.nodes.len())) {
        (Some(base), _) => StandIns::of(log, base, account)?,
        (None, Some(nodes)) => StandIns::average(log, nodes, "--nodes is not the log's number of nodes", account),
        (None, None) if log.nodes.len() > MAX_GANG_NODES => {
            refuse!("{name} has more nodes than the {MAX_GANG_NODES} of a gang; give --nodes or --into")
        }
        (None, None) => StandIns::Namesakes(log.nodes.clone()),
    };
    let told = told_detect(log);
    let detect = told.unwrap_or_else(|| assumed_detect(base, account));
    let learnt = stand_ins.hazards(log, Settings { detect, ..settings });
    check_rates(log, &learnt, name)?;
    hazard_findings::tell(&learnt, account);
    let hazards: Vec<&Hazard> = learnt.hazards.iter().map(|fitted| &fitted.hazard).collect();

    let is_gang = base.is_none_or(|base| base.gang().is_some());
    let trace = if options.replay {
        let starts = if is_gang { Starts::AtAnyMoment } else { Starts::WhenAllAreUp };
        let trace = replay::trace(&stand_ins.to_replay(log, account)?, log.starts_until, starts, account)?;
        Some(Trace { detect, repairs: !is_gang, ..trace })
    } else {
        None
    };

    let finish = |edit: Edit| -> Result<String> {
        let scenario = edit.hazards(hazards.iter().copied()).trace(trace.as_ref()).finish()?;
        check_size(scenario.text())?;
        Ok(file::text(&scenario))
    };
    match base {
        Some(base) => finish(without_failures(base, account)),
        None => {
            let names = node_names(log, &stand_ins);
            let gang = plain_gang::on(names.len(), &hazards);
            let (ranks, spares) = (count(gang.size as u64, "rank"), count((names.len() - gang.size) as u64, "spare"));
            let job = format!("{ranks} and {spares}, with {} of work", time(gang.work));
            note(account, &format!("The scenario's gang is a placeholder: {job}. Put your own job under [gang]."));
            let edit = Edit::blank(name, names.iter().map(String::as_str).collect()).with_ranges().plain_gang(gang);
            Ok(file::with_remark(&finish(edit)?, "gang", plain_gang::REMARK))
        }
    }
}

fn check_rates(log: &Log, learnt: &Learnt, name: &str) -> Result<()> {
    let has_rate = |hazard: &Hazard| hazard.every.mean().is_normal();
    let is_ever_up = log.nodes.iter().flat_map(|node| node.up_times()).any(|up| up.end > up.start);
    if !is_ever_up || learnt.hazards.is_empty() || !learnt.hazards.iter().all(|fitted| has_rate(&fitted.hazard)) {
        refuse!(
            "{name} never has the scenario's nodes up, so it tells no failure rate; give the period with --from and --until"
        );
    }
    Ok(())
}

fn without_failures<'a>(base: &'a Scenario, account: &mut Account) -> Edit<'a> {
    hazard_findings::tell_replaced(base, account);
    if base.failures == Failures::Independent {
        note(account, "The scenario has failures = \"independent\", so its hazards strike each node alone.");
    }
    Edit::of(base).with_ranges().no_risk_groups().failure_laws(&vec![None; base.nodes.len()])
}

fn node_names(log: &Log, stand_ins: &StandIns) -> Vec<String> {
    match *stand_ins {
        StandIns::Namesakes(_) => log.nodes.iter().map(|node| node.name.clone()).collect(),
        StandIns::Average(nodes) => (1..=nodes).map(|number| format!("node{number}")).collect(),
    }
}

/// The mean over the log's failures, if it says when they were noticed.
fn told_detect(log: &Log) -> Option<Seconds> {
    let told: Vec<Seconds> = log.nodes.iter().flat_map(|node| &node.faults).filter_map(|fault| fault.detect).collect();
    (!told.is_empty()).then(|| told.iter().sum::<f64>() / told.len() as f64)
}

/// The scenario's own, as a mean over its strikes. To drop it would flatter the job.
fn assumed_detect(base: Option<&Scenario>, account: &mut Account) -> Seconds {
    let detect = base.map_or(0.0, |base| match &base.trace {
        Some(trace) => trace.detect,
        None if base.hazards.is_empty() => 0.0,
        None => {
            let total: f64 = base.hazards.iter().map(|hazard| felt_rate(hazard) * hazard.detect).sum();
            total / base.hazards.iter().map(felt_rate).sum::<f64>().max(f64::MIN_POSITIVE)
        }
    });
    let rule = if detect > 0.0 {
        format!("`detect` is the scenario's own mean of {}, as the first part of each outage", time(detect))
    } else {
        "`detect` is 0; set it if a job hangs before it is restarted".to_owned()
    };
    note(account, &format!("The log does not tell when failures were noticed, so {rule}."));
    detect
}
