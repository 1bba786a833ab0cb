//! A run's mean makespan as its trials accumulate, beside the twins' and theory's. All are without the deadline.

use anyhow::Result;
use cofail_gang::simulator::Outcome;
use cofail_report::canvas::{AMBER, INK, SEA};
use cofail_report::page::{self, Page};
use cofail_report::plot::{self, Mark, Plot, is_sampled};
use cofail_stats::{Moments, Theory};
use cofail_text::TimeUnit;
use maud::Markup;

const CURVE_POINTS: u64 = 400;

#[derive(Default)]
pub struct Convergence {
    so_far: Makespans,
    curve: Vec<Makespans>,
    has_unfinished: bool,
}

#[derive(Clone, Copy, Default)]
struct Makespans {
    emulated: Moments,
    twins: Moments,
}

impl Convergence {
    /// The next of so many `trials`.
    pub fn add(&mut self, emulated: &Outcome, twin: &Outcome, trials: u64) {
        let (Some(ours), Some(theirs)) = (emulated.makespan(), twin.makespan()) else {
            self.has_unfinished = true;
            return;
        };
        self.so_far.emulated.add(ours);
        self.so_far.twins.add(theirs);
        let seen = self.so_far.emulated.count();
        if is_sampled(seen, trials, CURVE_POINTS) || seen == trials {
            self.curve.push(self.so_far);
        }
    }

    pub fn figure(&self, page: &Page, theory: Option<&Theory>) -> Result<Markup> {
        let Some(mean) = self.so_far.emulated.mean().filter(|_| !self.has_unfinished) else {
            return Ok(page::note(
                "There is no mean makespan over all trials, because some trial or twin was not done.",
            ));
        };
        let unit = TimeUnit::of(mean);
        let position = |moments: Moments| Some((moments.count() as f64, moments.mean()? / unit.seconds));
        let interval = |moments: Moments| Some((moments.count() as f64, moments.ci95()?.map(|end| end / unit.seconds)));
        let emulated = self.curve.iter().filter_map(|point| position(point.emulated)).collect();
        let twins: Vec<_> = self.curve.iter().filter_map(|point| position(point.twins)).collect();
        let band: Vec<_> = self.curve.iter().filter_map(|point| interval(point.emulated)).collect();
        let expected = theory.and_then(|theory| theory.means.number("makespan")).map(|it| it / unit.seconds);

        // The first few intervals are wide enough to flatten the rest.
        let settled = band[band.len() / 12..].iter().flat_map(|&(_, ends)| ends);
        let last = twins.last().map(|&(_, mean)| mean);
        let y_range = Some(plot::extent(settled.chain(expected).chain(last).chain([mean / unit.seconds]), 0.1));

        let trials = self.so_far.emulated.count() as f64;
        let level = expected.map_or(Vec::new(), |expected| vec![(0.0, expected), (trials, expected)]);
        let name = if theory.is_some_and(|theory| theory.exact) { "theory, exact" } else { "theory, approximate" };
        let plot = Plot { y_range, ..Plot::new("trials", &format!("mean makespan ({})", unit.name)) }
            .with("", SEA, Mark::Band(band))
            .with("emulated", SEA, Mark::Line(emulated))
            .with("simulated twins", AMBER, Mark::Dashed(twins))
            .with(name, INK, Mark::Dashed(level));
        let caption = "Over all trials, as if there were no deadline, with its 95% interval.";
        page.figure("convergence-makespan", "The mean makespan", caption, plot.svg()?)
    }
}
