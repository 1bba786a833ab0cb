//! The figures of a simulation of tasks.

use anyhow::Result;
use cofail_model::Seconds;
use cofail_model::scenario::Scenario;
use cofail_report::makespans::{MOST_TRIALS, Makespans};
use cofail_report::page::Page;
use cofail_text::count;
use maud::{Markup, html};

/// The makespans of the first trials.
#[derive(Default)]
pub struct Sample {
    makespans: Vec<Seconds>,
    trials: u64,
}

impl Sample {
    pub fn add(&mut self, makespan: Option<Seconds>) {
        if self.trials < MOST_TRIALS {
            self.trials += 1;
            self.makespans.extend(makespan);
        }
    }

    pub fn figures(mut self, page: &Page, scenario: &Scenario) -> Result<Markup> {
        self.makespans.sort_unstable_by(f64::total_cmp);
        let others = self.trials - self.makespans.len() as u64;
        let missing = (others > 0).then(|| format!("Not drawn: {} that did not succeed.", count(others, "trial")));
        let makespans = Makespans { sorted: self.makespans, trials: self.trials, deadline: scenario.deadline, missing };
        Ok(html! { h2 { "When the job is done" } (makespans.figures(page)?) })
    }
}
