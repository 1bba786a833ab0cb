//! What `fit failures` tells of a log's risk groups.

use std::collections::HashSet;

use cofail_input::names;
use cofail_model::scenario::write_law;
use cofail_outages::Log;
use cofail_report::Account;
use cofail_risk::{Estimate, Group, GroupSearch, History, Laws, Origin, learn};
use cofail_stats::Z95;
use cofail_text::{list, or_dash, row, time};
use serde_json::{Value, json};

const GROUPS_SHOWN: usize = 20;
const MEMBERS_SHOWN: usize = 3;

/// What was learnt from all the nodes of a log, and how.
pub struct Learnt<'a> {
    pub history: History<'a>,
    pub search: GroupSearch,
}

impl<'a> Learnt<'a> {
    pub fn of(log: &'a Log, search: GroupSearch) -> Self {
        Self { history: learn(&log.nodes.iter().collect::<Vec<_>>(), search), search }
    }
}

pub fn tell(log: &Log, Learnt { history, search }: &Learnt, account: &mut Account) {
    let laws = history.all_laws();
    let names = group_names(log, &laws.groups);
    let named = || names.iter().zip(&laws.groups);

    let title = format!("Risk groups, with bursts in a window of {}", time(search.window));
    if let Some(first) = laws.groups.first() {
        let mut rows = vec![row!["group", "by", "members", "events", "probability", "mean hit", "own mean wait"]];
        rows.extend(named().map(|(name, group)| group_row(log, &laws, name, group)));
        account.tabulate(&title, &rows, GROUPS_SHOWN);
        account.say(&format!(
            "The mean wait for the next event of any group is {}. The waits are those of a job on all the nodes.",
            time(first.time.mean())
        ));
    } else {
        account.say(&format!("\n{title}: none has more bursts than chance gives."));
    }

    if let Some(tick) = history.coarse_tick() {
        account.say(&format!(
            "Failures are logged in steps of {}, so those of one step count as unrelated unless a group explains them.",
            time(tick)
        ));
    }

    account.json["tick"] = history.coarse_tick().into();
    account.json["own"] = own_laws_json(log, &laws);
    account.json["groups"] = named().map(|(name, group)| group_json(log, name, group)).collect();
    account.json["window"] = search.window.into();
}

pub fn group_names(log: &Log, groups: &[Group]) -> Vec<String> {
    let mut taken = HashSet::new();
    let mut names = Vec::new();
    for (index, group) in groups.iter().enumerate() {
        let name = match &group.origin {
            Origin::Cluster(cluster) => log.clusters[*cluster].clone(),
            Origin::Prefix(prefix) => prefix.clone(),
            Origin::Fleet => "all".to_owned(),
            Origin::Together => format!("group-{}", index + 1),
        };
        names.push(names::unique(&name, &mut taken));
    }
    names
}

fn source(log: &Log, group: &Group) -> &'static str {
    match group.origin {
        Origin::Cluster(_) if log.has_locations => "location",
        Origin::Cluster(_) | Origin::Prefix(_) => "name prefix",
        Origin::Fleet => "whole fleet",
        Origin::Together => "failing together",
    }
}

fn group_row(log: &Log, laws: &Laws, name: &str, group: &Group) -> Vec<String> {
    let names: Vec<&String> = group.members.iter().map(|member| &log.nodes[member.node].name).collect();
    let members = if group.origin == Origin::Together { list(&names, MEMBERS_SHOWN) } else { names.len().to_string() };
    let probability = format!("{:.3} ± {:.3}", group.probability.value, Z95 * group.probability.standard_error);
    let mean_hit = group.members.iter().map(|member| member.hit.value).sum::<f64>() / names.len() as f64;
    let own_wait = or_dash(laws.own[group.members[0].node].as_ref(), |law| time(law.mean()));
    row![name, source(log, group), members, group.events, probability, format!("{mean_hit:.2}"), own_wait]
}

fn group_json(log: &Log, name: &str, group: &Group) -> Value {
    let mut members = Vec::new();
    for member in &group.members {
        members.push(json!({ "node": log.nodes[member.node].name, "hit": member.hit.value, "ci95": ci95(member.hit) }));
    }
    json!({
        "name": name,
        "by": source(log, group),
        "members": members,
        "events": group.events,
        "probability": group.probability.value,
        "ci95": ci95(group.probability),
        "time": write_law(&group.time),
    })
}

/// The law that the nodes of each cluster share.
fn own_laws_json(log: &Log, laws: &Laws) -> Value {
    let mut laws: Vec<_> = log.nodes.iter().map(|node| node.cluster).zip(&laws.own).collect();
    laws.dedup_by_key(|(cluster, _)| *cluster);
    laws.into_iter()
        .map(|(cluster, law)| json!({ "cluster": log.clusters[cluster], "failure": law.as_ref().map(write_law) }))
        .collect()
}

fn ci95(Estimate { value, standard_error }: Estimate) -> [f64; 2] {
    [(value - Z95 * standard_error).max(0.0), (value + Z95 * standard_error).min(1.0)]
}
