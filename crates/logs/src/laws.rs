//! What `fit` tells of the laws of up times, down times and run times.

use std::cmp::Reverse;

use anyhow::Result;
use cofail_model::Seconds;
use cofail_outages::{Log, Node, censored_down_times, censored_up_times, down_times, up_times};
use cofail_report::Account;
use cofail_report::page::Page;
use cofail_text::{count, row, time, visible_line};
use cofail_traces::workload::Workload;
use maud::{Markup, html};
use rayon::prelude::*;
use serde_json::json;

use crate::ranking::Ranking;

/// How many rows of a ranking the terminal gets.
const ALL_LAWS: usize = 11;
const BEST_LAWS: usize = 3;
const MOST_CLUSTERS: usize = 200;
const CLUSTERS_SHOWN: usize = 30;
const MOST_CLASSES: usize = 30;

pub struct OutageLaws {
    up: Ranking,
    up_censored: Ranking,
    down: Ranking,
}

impl OutageLaws {
    pub fn of(nodes: &[Node]) -> Self {
        let (up, (up_censored, down)) = rayon::join(
            || Ranking::of(up_times(nodes)),
            || rayon::join(|| Ranking::of(censored_up_times(nodes)), || Ranking::of(down_times(nodes))),
        );
        Self { up, up_censored, down }
    }
}

pub fn of_outages(log: &Log, laws: OutageLaws, page: &Page, account: &mut Account) -> Result<()> {
    let OutageLaws { up, up_censored, down } = laws;
    let mut figures = Vec::new();
    let mut tell = |ranking: Ranking, key: &str, title: &str, shown: usize| -> Result<()> {
        account.json[key] = ranking.json();
        if !ranking.is_empty() {
            account.tabulate(title, &ranking.rows(), shown);
            ranking.cautions().iter().for_each(|caution| account.say(caution));
            figures.push(ranking.figure(page, &key.replace('_', "-"), title)?);
        }
        Ok(())
    };
    tell(up, "up", "Up times", ALL_LAWS)?;
    tell(up_censored, "up_censored", "Up times, each node's last one censored", BEST_LAWS)?;
    tell(down, "down", "Down times", BEST_LAWS)?;
    if let Some(sample) = censored_down_times(&log.nodes) {
        tell(Ranking::of(sample), "down_censored", "Down times, with those that have not ended censored", BEST_LAWS)?;
    }
    account.html.push(side_by_side(figures));
    Ok(())
}

pub fn of_outages_by_cluster(log: &Log, page: &Page, account: &mut Account) -> Result<()> {
    let clusters: Vec<&[Node]> = log.nodes.chunk_by(|a, b| a.cluster == b.cluster).take(MOST_CLUSTERS).collect();
    let laws: Vec<OutageLaws> = clusters.par_iter().map(|nodes| OutageLaws::of(nodes)).collect();

    let mut rows = vec![row!["cluster", "up times", "mean", "best law"]];
    let mut objects = Vec::new();
    let mut figures = Vec::new();
    for (index, (nodes, laws)) in clusters.iter().zip(laws).enumerate() {
        let name = &log.clusters[nodes[0].cluster];
        rows.push(laws.up.brief(name));
        if !laws.up.is_empty() {
            figures.push(laws.up.figure(page, &format!("up-{}", index + 1), name)?);
        }
        objects.push(json!({
            "name": name,
            "nodes": nodes.len(),
            "up": laws.up.json(),
            "up_censored": laws.up_censored.json(),
            "down": laws.down.json(),
        }));
    }

    account.tabulate("Up times by cluster", &rows, CLUSTERS_SHOWN);
    if log.clusters.len() > MOST_CLUSTERS {
        account.say(&format!("Only the first {MOST_CLUSTERS} of {} clusters are fitted.", log.clusters.len()));
    }
    account.html.push(side_by_side(figures));
    account.json["clusters"] = objects.into();
    Ok(())
}

/// Of all the jobs, and of each class of them if they were split by something.
pub fn of_run_times(workload: Workload, is_split: bool, page: &Page, account: &mut Account) -> Result<()> {
    let all: Vec<Seconds> = workload.times.values().flatten().copied().collect();
    let jobs = all.len() as u64;
    let mean = all.iter().sum::<f64>() / jobs as f64;
    account.say(&format!("{} with a mean run time of {}.", count(jobs, "job"), time(mean)));
    account.json["jobs"] = jobs.into();
    account.json["mean"] = mean.into();

    let ranking = Ranking::of_run_times(all);
    account.json["service"] = ranking.json();
    account.tabulate("Run times", &ranking.rows(), ALL_LAWS);
    offer_service(&ranking, account);

    let mut figures = vec![ranking.figure(page, "run-times", "All jobs")?];
    if is_split {
        figures.extend(of_classes(workload.times.into_iter().collect(), page, account)?);
    }
    account.html.push(side_by_side(figures));
    Ok(())
}

fn offer_service(ranking: &Ranking, account: &mut Account) {
    match ranking.usable() {
        Some(law) => account.say(&format!("\nFor a scenario: service = {law}")),
        None => account.say("\nThese times are beyond what a scenario takes. Check their unit."),
    }
    ranking.cautions().iter().for_each(|caution| account.say(caution));
    if let Some(law) = ranking.empirical() {
        account.say(&format!("To keep the sample's own shape and mean, use {law}"));
        account.json["empirical"] = law.into();
    }
}

/// Takes each class's name and run times, and returns a figure for each that is fitted.
fn of_classes(mut classes: Vec<(String, Vec<Seconds>)>, page: &Page, account: &mut Account) -> Result<Vec<Markup>> {
    classes.sort_by_key(|(_, times)| Reverse(times.len()));
    let left_out = classes.len().saturating_sub(MOST_CLASSES);
    classes.truncate(MOST_CLASSES);
    let classes: Vec<(String, Ranking)> =
        classes.into_par_iter().map(|(name, times)| (name, Ranking::of_run_times(times))).collect();

    let mut rows = vec![row!["class", "jobs", "mean", "service"]];
    let mut objects = Vec::new();
    let mut figures = Vec::new();
    for (index, (name, ranking)) in classes.iter().enumerate() {
        rows.push(ranking.brief(&name.replace(char::is_control, " ")));
        objects.push(json!({ "name": name, "service": ranking.json() }));
        figures.push(ranking.figure(page, &format!("run-times-{}", index + 1), name)?);
    }

    account.tabulate("The most jobs first", &rows, MOST_CLASSES);
    for (name, ranking) in &classes {
        if let Some(caution) = ranking.mean_caution() {
            account.say(&visible_line(&format!("{name}: {caution}")));
        }
    }
    account.json["classes"] = objects.into();
    if left_out > 0 {
        account.say(&format!("{} with fewer jobs are not fitted apart.", count(left_out as u64, "more value")));
    }
    Ok(figures)
}

fn side_by_side(figures: Vec<Markup>) -> Markup {
    html! { div.pair { @for figure in figures { (figure) } } }
}
