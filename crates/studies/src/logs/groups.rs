//! What `fit failures` tells of a log's risk groups.

use cofail_model::scenario::write_law;
use cofail_report::Account;
use cofail_risk::{Estimate, Group, GroupSearch, Grouping, Learnt, learn};
use cofail_stats::Z95;
use cofail_text::{list, or_dash, row, time};
use cofail_traces::failures::{Log, Node};
use serde_json::{Value, json};

const GROUPS_SHOWN: usize = 20;
const MEMBERS_SHOWN: usize = 4;

pub fn tell(log: &Log, search: GroupSearch, account: &mut Account) {
    let nodes: Vec<&Node> = log.nodes.iter().collect();
    let learnt = learn(&nodes, search);
    let names = group_names(log, &nodes, search.grouping, &learnt.groups);
    let named = || names.iter().zip(&learnt.groups);

    let source = match search.grouping {
        Grouping::Together => "who fails together",
        Grouping::Cluster if log.has_locations => "location",
        Grouping::Cluster => "name prefix",
    };
    let title = format!("Risk groups by {source}, with bursts in a window of {}", time(search.window));
    if learnt.groups.is_empty() {
        account.say(&format!("\n{title}: none has more bursts than chance gives."));
    } else {
        let mut rows =
            vec![row!["group", "members", "events", "probability", "mean hit", "mean wait", "own mean wait"]];
        rows.extend(named().map(|(name, group)| group_row(log, &learnt, search.grouping, name, group)));
        account.tabulate(&title, &rows, GROUPS_SHOWN);
    }

    account.json["own"] = own_laws_json(log, &learnt);
    account.json["groups"] = named().map(|(name, group)| group_json(log, name, group)).collect();
    account.json["window"] = search.window.into();
}

/// A name for each of `groups`, which were learnt from `nodes`.
pub fn group_names(log: &Log, nodes: &[&Node], grouping: Grouping, groups: &[Group]) -> Vec<String> {
    match grouping {
        Grouping::Cluster => {
            groups.iter().map(|group| log.clusters[nodes[group.members[0].node].cluster].clone()).collect()
        }
        Grouping::Together => (1..=groups.len()).map(|number| format!("group-{number}")).collect(),
    }
}

fn group_row(log: &Log, learnt: &Learnt, grouping: Grouping, name: &str, group: &Group) -> Vec<String> {
    let names: Vec<&String> = group.members.iter().map(|member| &log.nodes[member.node].name).collect();
    let members = match grouping {
        Grouping::Together => list(&names, MEMBERS_SHOWN),
        Grouping::Cluster => names.len().to_string(),
    };
    let probability = format!("{:.3} ± {:.3}", group.probability.value, Z95 * group.probability.standard_error);
    let mean_hit = group.members.iter().map(|member| member.hit.value).sum::<f64>() / names.len() as f64;
    let own_wait = or_dash(learnt.own[group.members[0].node].as_ref(), |law| time(law.mean()));
    row![name, members, group.events.len(), probability, format!("{mean_hit:.2}"), time(group.time.mean()), own_wait]
}

fn group_json(log: &Log, name: &str, group: &Group) -> Value {
    let mut members = Vec::new();
    for member in &group.members {
        members.push(json!({ "node": log.nodes[member.node].name, "hit": member.hit.value, "ci95": ci95(member.hit) }));
    }
    json!({
        "name": name,
        "members": members,
        "events": group.events.len(),
        "probability": group.probability.value,
        "ci95": ci95(group.probability),
        "time": write_law(&group.time),
    })
}

/// The law that the nodes of each cluster share.
fn own_laws_json(log: &Log, learnt: &Learnt) -> Value {
    let mut laws: Vec<_> = log.nodes.iter().map(|node| node.cluster).zip(&learnt.own).collect();
    laws.dedup_by_key(|(cluster, _)| *cluster);
    laws.into_iter()
        .map(|(cluster, law)| json!({ "cluster": log.clusters[cluster], "failure": law.as_ref().map(write_law) }))
        .collect()
}

fn ci95(Estimate { value, standard_error }: Estimate) -> [f64; 2] {
    [(value - Z95 * standard_error).max(0.0), (value + Z95 * standard_error).min(1.0)]
}
