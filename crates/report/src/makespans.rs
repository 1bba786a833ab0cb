//! The distribution of the makespans, in shares of all trials, so that unfinished ones are not hidden.

use anyhow::Result;
use cofail_model::Seconds;
use cofail_stats::wilson;
use cofail_text::{self as text, TimeUnit, count};
use maud::{Markup, html};

use crate::canvas::{RUST, SEA};
use crate::page::{self, Page};
use crate::plot::{self, Mark, Plot, is_sampled};

/// The figures take the first so many trials, which bounds the memory.
pub const MOST_TRIALS: u64 = 1_000_000;
const CURVE_POINTS: u64 = 400;

pub struct Makespans {
    /// In ascending order.
    pub sorted: Vec<Seconds>,
    /// With those that have no makespan.
    pub trials: u64,
    pub deadline: Option<Seconds>,
    /// What became of those, in a sentence.
    pub missing: Option<String>,
}

impl Makespans {
    pub fn figures(&self, page: &Page) -> Result<Markup> {
        self.figures_labelled(page, "simulated")
    }

    /// `label` says where the trials come from.
    pub fn figures_labelled(&self, page: &Page, label: &str) -> Result<Markup> {
        let missing = self.missing.as_deref().unwrap_or_default();
        if self.sorted.is_empty() {
            return Ok(page::note(&format!("There is no makespan to show. {missing}")));
        }
        let trials = count(self.trials, "trial");
        let spread = format!("{trials}. The last bar holds the slowest 0.5% too. {missing}");
        let done = format!("The share of all {trials} that are done by each time, with its 95% interval.");
        Ok(html! {
            div.pair {
                (page.figure("makespan", "Makespan", &spread, self.histogram(label).svg()?)?)
                (page.figure("done-by", "The chance of being done", &done, self.done_by(label).svg()?)?)
            }
        })
    }

    /// Where the axes end, short of a tail that would squeeze the rest.
    fn longest_shown(&self) -> Seconds {
        self.sorted[self.sorted.len() * 199 / 200]
    }

    fn unit(&self) -> TimeUnit {
        TimeUnit::of(self.sorted[self.sorted.len() / 2])
    }

    fn histogram(&self, label: &str) -> Plot {
        let unit = self.unit();
        let values: Vec<f64> = self.sorted.iter().map(|makespan| makespan / unit.seconds).collect();
        let range = plot::extent([values[0], self.longest_shown() / unit.seconds].into_iter(), 0.0);
        let drawn = values.len() as f64 / self.trials as f64;
        let outline = plot::histogram(&values, &range, values.len().isqrt().clamp(5, 50));
        let outline: Vec<_> = outline.into_iter().map(|(x, share)| (x, share * drawn)).collect();

        let plot = Plot::new(&format!("makespan ({})", unit.name), "share of all trials")
            .with("", SEA, Mark::Band(outline.iter().map(|&(x, share)| (x, [0.0, share])).collect()))
            .with(label, SEA, Mark::Line(outline));
        self.with_deadline(plot)
    }

    fn done_by(&self, label: &str) -> Plot {
        let unit = self.unit();
        let shown = self.sorted.partition_point(|&makespan| makespan <= self.longest_shown()) as u64;
        let mut curve = vec![(self.sorted[0] / unit.seconds, 0.0)];
        let mut band = Vec::new();
        let mut before = 0;
        for done in (1..=shown).filter(|&done| done == 1 || done == shown || is_sampled(done, shown, CURVE_POINTS)) {
            let x = self.sorted[done as usize - 1] / unit.seconds;
            for done in [before, done] {
                curve.push((x, done as f64 / self.trials as f64));
                band.push((x, wilson(done, self.trials)));
            }
            before = done;
        }
        let axes = Plot::new(&format!("time ({})", unit.name), "share of all trials");
        let plot = Plot { y_range: Some(0.0..1.02), ..axes }.with("", SEA, Mark::Band(band));
        self.with_deadline(plot.with(label, SEA, Mark::Line(curve)))
    }

    /// A deadline far off would squeeze the rest, so only the key has it then.
    fn with_deadline(&self, plot: Plot) -> Plot {
        let Some(deadline) = self.deadline else { return plot };
        let reach = 2.0 * (self.longest_shown() - self.sorted[0]);
        if (self.sorted[0] - reach..=self.longest_shown() + reach).contains(&deadline) {
            plot.with("deadline", RUST, Mark::Rule(deadline / self.unit().seconds))
        } else {
            plot.with_key(&format!("deadline, off the axis at {}", text::span(deadline)), RUST)
        }
    }
}
