//! What `fit workload` tells.

use anyhow::Result;
use cofail_report::Account;
use cofail_report::page::Page;
use cofail_text as text;
use cofail_text::{count, row};
use cofail_traces::fit::Sample;
use cofail_traces::workload::Workload;
use maud::html;
use rayon::prelude::*;
use serde_json::json;

use super::input::count_skipped;
use super::laws::Ranking;

const MOST_CLASSES: usize = 30;

pub fn tell(workload: Workload, split: bool, page: &Page, account: &mut Account) -> Result<()> {
    let all: Vec<f64> = workload.times.values().flatten().copied().collect();
    let (jobs, mean) = (all.len() as u64, all.iter().sum::<f64>() / all.len() as f64);
    account.say(&format!("{} with a mean run time of {}.", count(jobs, "job"), text::time(mean)));
    count_skipped(account, &workload.skipped);
    let whole = Ranking::of(Sample::new(all, Vec::new()));
    (account.json["jobs"], account.json["mean"], account.json["service"]) = (jobs.into(), mean.into(), whole.json());
    account.tabulate("Run times", &whole.rows(), 9);
    account.say(&format!("\nFor a scenario: service = {}", whole.usable().unwrap_or_default()));
    let mut figures = vec![whole.figure(page, "run-times", "All jobs")?];

    let mut classes: Vec<_> = workload.times.into_iter().filter(|_| split).collect();
    classes.sort_by_key(|(_, times)| std::cmp::Reverse(times.len()));
    let rest = classes.split_off(classes.len().min(MOST_CLASSES));
    let classes: Vec<_> =
        classes.into_par_iter().map(|(name, times)| (name, Ranking::of(Sample::new(times, Vec::new())))).collect();
    if split {
        let rows = classes.iter().map(|(name, ranking)| ranking.brief(&name.replace(char::is_control, " ")));
        account.tabulate(
            "The most jobs first",
            &std::iter::once(row!["class", "jobs", "mean", "service"]).chain(rows).collect::<Vec<_>>(),
            MOST_CLASSES,
        );
        account.json["classes"] =
            classes.iter().map(|(name, ranking)| json!({ "name": name, "service": ranking.json() })).collect();
    }
    if !rest.is_empty() {
        account.say(&format!("{} with fewer jobs are not fitted apart.", count(rest.len() as u64, "more value")));
    }
    for (index, (name, ranking)) in classes.iter().enumerate() {
        figures.push(ranking.figure(page, &format!("run-times-{}", index + 1), name)?);
    }
    account.html.push(html! { div.pair { @for figure in figures { (figure) } } });
    Ok(())
}
