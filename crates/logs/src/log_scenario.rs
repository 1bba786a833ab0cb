//! A scenario whose failures are those of a log.

use anyhow::Result;
use cofail_edit::{Edit, Hit, RiskGroup, StatedLaw, file};
use cofail_model::Seconds;
use cofail_model::law::{Family, Law};
use cofail_model::scenario::{Kind, Link, Scenario, balanced_makespan};
use cofail_outages::Log;
use cofail_report::Account;
use cofail_risk::{Group, Laws, learn};
use cofail_text::{count, refuse, significant, time};

use crate::counterparts::Counterparts;
use crate::groups::{Learnt, group_names};
use crate::input::note;
use crate::replay::{Starts, trace};
use crate::written::{MILLION, check_size};

/// A larger log gives a scenario of `SAMPLED_NODES`, which a laptop emulates in seconds.
const ALL_NODES_UP_TO: usize = 64;
const SAMPLED_NODES: usize = 32;

/// The plain job takes about an hour: a node has 60 tasks, of 60 s with a deviation of 20 s.
const TASKS_A_NODE: u32 = 60;
const SERVICE: Family = Family::Gamma { scale: 60.0 / 9.0, shape: 9.0 };
const LINK: Link = Link { per_task: 0.1, latency: 0.01 };

const HIT_DIGITS: usize = 4;
/// With fewer failures than this, a rate may well be off by half.
const FEW_FAILURES: usize = 15;

/// The scenario to write the failures into.
pub struct ScenarioOptions {
    /// None for a plain job.
    pub base: Option<Scenario>,
    /// How many of the log's nodes the plain job has.
    pub nodes: Option<usize>,
    /// Whether crashes come from the log itself.
    pub replay: bool,
    /// Whether failures are to recur and be repaired, even if they do not in `base`.
    pub hazards: bool,
}

impl ScenarioOptions {
    pub fn wants_hazards(&self) -> bool {
        let recurs = |base: &Scenario| base.beyond_one_crash().is_some() || !base.hazards.is_empty();
        self.hazards || self.base.as_ref().is_some_and(recurs)
    }
}

/// The text of the scenario's file. `name` is that of the log.
pub fn text(log: &Log, name: &str, learnt: &Learnt, options: ScenarioOptions, account: &mut Account) -> Result<String> {
    let (counterparts, base) = match options.base {
        Some(base) => (Counterparts::of(log, &base, account)?, base),
        None => {
            let sample = log.spread(plain_size(log, options.nodes, account));
            let base = plain_job(log, name, &sample)?;
            (Counterparts::Spread(sample), base)
        }
    };
    let nodes = counterparts.nodes(log);
    if nodes.iter().flat_map(|node| node.up_times()).all(|up| up.end <= up.start) {
        refuse!(
            "{name} never has the scenario's nodes up, so it tells no failure rate; give the period with --from and --until"
        );
    }
    let trace = if options.replay { Some(trace(&nodes, f64::INFINITY, Starts::WhenAllAreUp, account)?) } else { None };

    let laws = laws(log, &counterparts, learnt, balanced_makespan(&base.nodes), account);
    let names = group_names(log, &laws.groups);
    let groups: Vec<RiskGroup> = names.into_iter().zip(&laws.groups).map(|(name, group)| entry(name, group)).collect();
    let own: Vec<Option<&Law>> = laws.own.iter().map(Option::as_ref).collect();

    let scenario =
        Edit::of(&base).event(None).failure_laws(&own).risk_groups(&groups).trace(trace.as_ref()).finish()?;
    check_size(scenario.text())?;
    Ok(file::text(&scenario))
}

/// Says what the laws rest on, and the risk that they give a job of `length`.
fn laws(log: &Log, counterparts: &Counterparts, learnt: &Learnt, length: Seconds, account: &mut Account) -> Laws {
    let (laws, failures) = match counterparts {
        Counterparts::Spread(sample) => (learnt.history.laws(sample), learnt.history.failures()),
        Counterparts::Namesakes(_) => {
            let nodes = counterparts.nodes(log);
            let history = learn(&nodes, learnt.search);
            (history.laws(&(0..nodes.len()).collect::<Vec<_>>()), history.failures())
        }
    };

    let nodes = laws.own.len();
    let risk = 1.0 - laws.survival(length);
    account.say(&format!(
        "\nThe scenario's laws rest on {}. By them, one of its {} fails within {} with a chance of {}.",
        count(failures as u64, "failure"),
        count(nodes as u64, "node"),
        time(length),
        significant(risk, 2)
    ));
    if failures == 0 {
        account.say("Its nodes never failed, so half a failure is assumed: the true risk may be 5 times that, or 0.");
    } else if failures < FEW_FAILURES {
        account.say("With so few, that may well be off by a factor of two.");
    }
    account.json["job"] = serde_json::json!({ "nodes": nodes, "length": length, "risk": risk, "failures": failures });
    laws
}

fn plain_size(log: &Log, wanted_nodes: Option<usize>, account: &mut Account) -> usize {
    match wanted_nodes {
        Some(wanted) if wanted > log.nodes.len() => {
            let known = count(log.nodes.len() as u64, "node");
            let advice = "--inventory adds those that never failed";
            note(account, &format!("The scenario has only the log's {known}, not {wanted}; {advice}."));
            log.nodes.len()
        }
        Some(wanted) => wanted,
        None if log.nodes.len() <= ALL_NODES_UP_TO => log.nodes.len(),
        None => SAMPLED_NODES,
    }
}

fn plain_job(log: &Log, name: &str, sample: &[usize]) -> Result<Scenario> {
    let count = sample.len();
    let nodes: Vec<_> = sample.iter().map(|&position| &log.nodes[position]).collect();
    let ids: Vec<usize> = (0..count).collect();
    let service = Law::from(SERVICE);

    let mut edit = Edit::blank(name, nodes.iter().map(|node| node.name.as_str()).collect());
    for cluster in ids.chunk_by(|&a, &b| nodes[a].cluster == nodes[b].cluster) {
        let class = &log.clusters[nodes[cluster[0]].cluster];
        edit = edit.add_nodes(cluster, class, StatedLaw::Rounded(&service));
    }
    Ok(edit.tasks(TASKS_A_NODE * count as u32).default_link(LINK).policy_kind(Kind::CfAware).finish()?)
}

fn entry(name: String, group: &Group) -> RiskGroup<'_> {
    RiskGroup {
        name,
        members: group.members.iter().map(|member| member.node).collect(),
        probability: (group.probability.value * MILLION).floor() / MILLION,
        hit: Hit::Each(group.members.iter().map(|member| significant(member.hit.value, HIT_DIGITS)).collect()),
        time: StatedLaw::Rounded(&group.time),
    }
}
