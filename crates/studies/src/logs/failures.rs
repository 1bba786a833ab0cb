//! What `fit failures` tells.

use anyhow::Result;
use cofail_model::Seconds;
use cofail_model::scenario::write_law;
use cofail_report::Account;
use cofail_report::canvas::{AMBER, INK, SEA};
use cofail_report::page::Page;
use cofail_report::plot::{Mark, Plot};
use cofail_stats::Z95;
use cofail_text as text;
use cofail_text::{list, or_dash, row};
use cofail_traces::failures::backtest::{Comparison, backtest};
use cofail_traces::failures::learn::{Group, Learnt};
use cofail_traces::failures::{Grouping, Log, Node, down_times, up_times};
use maud::html;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::laws::Ranking;

const MOST_CLUSTERS: usize = 200;
/// "At most one event" counts as broken once this share of windows has more.
const BROKEN: f64 = 0.05;

pub fn laws(log: &Log, page: &Page, account: &mut Account) -> Result<()> {
    let samples = [up_times(&log.nodes, false), up_times(&log.nodes, true), down_times(&log.nodes)];
    let rankings: Vec<Ranking> = samples.into_par_iter().map(Ranking::of).collect();
    let titles =
        [("up", "Up times"), ("up_censored", "Up times, each node's last one censored"), ("down", "Down times")];
    let mut figures = Vec::new();
    for (ranking, (key, title)) in rankings.iter().zip(titles) {
        account.json[key] = ranking.json();
        if !ranking.fits.is_empty() {
            account.tabulate(title, &ranking.rows(), if key == "up" { 9 } else { 3 });
            figures.push(ranking.figure(page, &key.replace('_', "-"), title)?);
        }
    }
    account.html.push(html! { div.pair { @for figure in figures { (figure) } } });
    Ok(())
}

pub fn laws_by_cluster(log: &Log, page: &Page, account: &mut Account) -> Result<()> {
    let clusters: Vec<&[Node]> = log.nodes.chunk_by(|a, b| a.cluster == b.cluster).take(MOST_CLUSTERS).collect();
    let fit = |nodes: &&[Node]| [up_times(nodes, false), up_times(nodes, true), down_times(nodes)].map(Ranking::of);
    let (mut rows, mut objects, mut figures) =
        (vec![row!["cluster", "up times", "mean", "best law"]], Vec::new(), Vec::new());
    for (nodes, [up, censored, down]) in clusters.iter().zip(clusters.par_iter().map(fit).collect::<Vec<_>>()) {
        let name = &log.clusters[nodes[0].cluster];
        rows.push(up.brief(name));
        figures.extend(
            (!up.fits.is_empty()).then(|| up.figure(page, &format!("up-{}", objects.len() + 1), name)).transpose()?,
        );
        objects.push(json!({ "name": name, "nodes": nodes.len(), "up": up.json(), "up_censored": censored.json(), "down": down.json() }));
    }
    account.tabulate("Up times by cluster", &rows, 30);
    if log.clusters.len() > MOST_CLUSTERS {
        account.say(&format!("Only the first {MOST_CLUSTERS} of {} clusters are fitted.", log.clusters.len()));
    }
    account.html.push(html! { div.pair { @for figure in figures { (figure) } } });
    account.json["clusters"] = objects.into();
    Ok(())
}

pub fn group_name(log: &Log, nodes: &[&Node], grouping: Grouping, index: usize, group: &Group) -> String {
    match grouping {
        Grouping::Cluster => log.clusters[nodes[group.members[0].0].cluster].clone(),
        Grouping::Together => format!("group-{}", index + 1),
    }
}

pub fn groups(log: &Log, learnt: &Learnt, grouping: Grouping, window: Seconds, account: &mut Account) {
    let nodes: Vec<&Node> = log.nodes.iter().collect();
    let interval = |value: f64, error: f64| [(value - Z95 * error).max(0.0), (value + Z95 * error).min(1.0)];
    let mut rows = vec![row!["group", "members", "events", "probability", "mean hit", "mean wait", "own mean wait"]];
    let mut objects = Vec::new();
    for (index, group) in learnt.groups.iter().enumerate() {
        let (name, (probability, error)) = (group_name(log, &nodes, grouping, index, group), group.probability);
        let names: Vec<&String> = group.members.iter().map(|member| &nodes[member.0].name).collect();
        let hit = group.members.iter().map(|member| member.1).sum::<f64>() / names.len() as f64;
        let members = if grouping == Grouping::Together { list(&names, 4) } else { names.len().to_string() };
        let own = or_dash(learnt.own[group.members[0].0].as_ref(), |law| text::time(law.mean()));
        let shown = format!("{probability:.3} ± {:.3}", Z95 * error);
        rows.push(row![
            name,
            members,
            group.events.len(),
            shown,
            format!("{hit:.2}"),
            text::time(group.time.mean()),
            own
        ]);
        let member = |&(node, hit, error): &(usize, f64, f64)| json!({ "node": nodes[node].name, "hit": hit, "ci95": interval(hit, error) });
        objects.push(json!({
            "name": name,
            "members": group.members.iter().map(member).collect::<Vec<_>>(),
            "events": group.events.len(),
            "probability": probability,
            "ci95": interval(probability, error),
            "time": write_law(&group.time),
        }));
    }
    let source = match grouping {
        Grouping::Together => "who fails together",
        Grouping::Cluster if log.has_locations => "location",
        Grouping::Cluster => "name prefix",
    };
    let title = format!("Risk groups by {source}, with bursts in a window of {}", text::time(window));
    if objects.is_empty() {
        account.say(&format!("\n{title}: none has more bursts than chance gives."))
    } else {
        account.tabulate(&title, &rows, 20)
    }
    let own = |nodes: &[(&Node, _)]| json!({ "cluster": log.clusters[nodes[0].0.cluster], "failure": Option::map(nodes[0].1, write_law) });
    let laws: Vec<_> = log.nodes.iter().zip(learnt.own.iter().map(Option::as_ref)).collect();
    account.json["own"] = laws.chunk_by(|a, b| a.0.cluster == b.0.cluster).map(own).collect();
    (account.json["groups"], account.json["window"]) = (objects.into(), window.into());
}

pub fn check(
    log: &Log,
    grouping: Grouping,
    window: Seconds,
    (sizes, lengths): (&[usize], &[Seconds]),
    page: &Page,
    account: &mut Account,
) -> Result<()> {
    let results = backtest(log, grouping, window, sizes, lengths);
    let object = |it: &Comparison| {
        let Comparison { nodes, length, windows, survived, with_groups, independent, several_events } = it;
        json!({ "nodes": nodes, "length": length, "windows": windows, "survived": survived, "with_groups": with_groups, "independent": independent, "several_events": several_events })
    };
    account.json["backtest"] = results.iter().map(object).collect::<Value>();
    if results.is_empty() {
        account.say("\nThe log is too short, or has too few nodes, to back-test jobs of these sizes and lengths.");
        return Ok(());
    }
    let line = |it: &Comparison| {
        let shares =
            [it.survived, it.with_groups, it.independent, it.several_events].map(|share| format!("{share:.3}"));
        [row![it.nodes, text::time(it.length), it.windows], shares.into()].concat()
    };
    let heading = row!["nodes", "length", "windows", "survived", "with groups", "independent", "several events"];
    account.tabulate(
        "Back-test on the last third",
        &std::iter::once(heading).chain(results.iter().map(line)).collect::<Vec<_>>(),
        60,
    );
    let error = |pick: fn(&Comparison) -> f64| {
        results.iter().map(|it| (pick(it) - it.survived).abs()).sum::<f64>() / results.len() as f64
    };
    account.say(&format!(
        "The mean error is {:.3} with risk groups, and {:.3} assuming independence.",
        error(|it| it.with_groups),
        error(|it| it.independent)
    ));
    let first_broken = |size: &[Comparison]| {
        size.iter()
            .find(|it| it.several_events > BROKEN)
            .map(|it| format!("{} nodes from {}", it.nodes, text::time(it.length)))
    };
    let broken: Vec<String> = results.chunk_by(|a, b| a.nodes == b.nodes).filter_map(first_broken).collect();
    let place = if broken.is_empty() { "none of these jobs".to_owned() } else { broken.join(", ") };
    account.say(&format!(
        "\"At most one event a trial\" fails in over {:.0}% of the windows for {place}.",
        100.0 * BROKEN
    ));

    let dots = |pick: fn(&Comparison) -> f64| {
        Mark::Dots(results.iter().map(|it| ((it.survived, pick(it)), [pick(it); 2])).collect())
    };
    let plot = Plot::new("share of real windows survived", "predicted reliability")
        .with("perfect", INK, Mark::Dashed(vec![(0.0, 0.0), (1.0, 1.0)]))
        .with("with risk groups", SEA, dots(|it| it.with_groups))
        .with("independent", AMBER, dots(|it| it.independent));
    account.html.push(page.figure(
        "backtest",
        "Prediction against the last third",
        "One point for each job size and length.",
        plot.svg()?,
    )?);
    Ok(())
}
