//! Goodput against the interval of each kind of checkpoint, with all else as it is, on the same draws.

use anyhow::Result;
use cofail_gang::simulator::Simulator;
use cofail_model::Seconds;
use cofail_model::draws::Draws;
use cofail_model::scenario::{Checkpoint, Gang, MAX_CHECKPOINTS};
use cofail_report::canvas::{INK, SEA};
use cofail_report::page::{self, Page};
use cofail_report::plot::{Mark, Plot};
use cofail_stats::Moments;
use cofail_text::{self as text, count};
use maud::{Markup, html};
use rayon::prelude::*;

use super::digest::Digest;

/// How many doublings from the scenario's interval are tried, in each direction.
const DOUBLINGS: [f64; 12] = [0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 12.0, 14.0];
/// Beyond so many, the curve goes on only while it rises.
const USUAL_DOUBLINGS: f64 = 3.0;
/// It ends once it has fallen to this share of its best.
const LEAST_OF_INTEREST: f64 = 0.6;
/// An interval gets this share of a quick estimate's work, and no fewer trials than it takes to have an interval.
const SHARE_OF_QUICK: f64 = 0.25;
const LEAST_TRIALS: u64 = 4;
/// A trial is given up at so many times the longest that the scenario's own took.
const PATIENCE: f64 = 10.0;
/// Each direction stops once it has cost so many strikes, which take a few seconds.
const MOST_STRIKES: f64 = 1e7;

#[derive(Clone, Copy)]
enum Kind {
    Central,
    Peer,
}

/// The trials that every interval gets.
struct Survey<'a> {
    own: &'a Simulator<'a>,
    seed: u64,
    trials: u64,
    /// When a trial is given up.
    until: Seconds,
    /// Strikes a second.
    strike_rate: f64,
    /// Whether every trial of the whole simulation was done. If not, a few that are must not suggest a goodput.
    own_has_goodput: bool,
}

#[derive(Clone, Copy)]
struct Point {
    every: Seconds,
    /// None if some trial was not done.
    goodput: Option<Goodput>,
}

#[derive(Clone, Copy)]
struct Goodput {
    mean: f64,
    ci95: [f64; 2],
}

pub fn figures(page: &Page, simulator: &Simulator, seed: u64, digest: &Digest) -> Result<Markup> {
    if simulator.gang.checkpoints().next().is_none() {
        return Ok(page::note(
            "The job writes no checkpoints. Give it a `central` or a `peer` one to compare intervals.",
        ));
    }
    if digest.tally.stranded > 0 {
        return Ok(page::note("There is no goodput to compare, because in some trials the job can never finish."));
    }
    let survey = Survey::new(simulator, seed, digest);
    if survey.strike_rate * simulator.gang.work * survey.trials as f64 > MOST_STRIKES {
        return Ok(page::note("A trial meets too many failures to try other intervals here. `cofail sweep` can."));
    }
    Ok(html! { div.pair { (survey.figure(page, Kind::Central)?) (survey.figure(page, Kind::Peer)?) } })
}

impl Kind {
    fn name(self) -> &'static str {
        match self {
            Self::Central => "central",
            Self::Peer => "peer",
        }
    }

    fn of(self, gang: &Gang) -> Option<Checkpoint> {
        match self {
            Self::Central => gang.central,
            Self::Peer => gang.peer,
        }
    }

    fn with_interval(self, gang: &Gang, every: Seconds) -> Gang {
        let changed = self.of(gang).map(|checkpoint| Checkpoint { every, ..checkpoint });
        match self {
            Self::Central => Gang { central: changed, ..gang.clone() },
            Self::Peer => Gang { peer: changed, ..gang.clone() },
        }
    }
}

impl<'a> Survey<'a> {
    fn new(own: &'a Simulator, seed: u64, digest: &Digest) -> Self {
        let calm = own.timeline.length();
        let usual = digest.tally.lengths.mean().unwrap_or(calm);
        let affordable = (SHARE_OF_QUICK * own.quick_trials() as f64 * calm / usual) as u64;
        Self {
            own,
            seed,
            trials: affordable.min(digest.tally.trials).max(LEAST_TRIALS),
            until: own.scenario.cutoff.min(PATIENCE * digest.longest_makespan().unwrap_or(calm)),
            strike_rate: digest.cost as f64 / digest.length,
            own_has_goodput: digest.all_are_done(),
        }
    }

    fn figure(&self, page: &Page, kind: Kind) -> Result<Markup> {
        let Some(Checkpoint { every, .. }) = kind.of(self.own.gang) else { return Ok(html! {}) };
        let name = kind.name();
        let own = if self.own_has_goodput { self.measure(kind, every) } else { Point { every, goodput: None } };
        let mut points = [self.walk(kind, own, -1.0), vec![own], self.walk(kind, own, 1.0)].concat();
        points.sort_by(|ours, theirs| ours.every.total_cmp(&theirs.every));

        let measured: Vec<(Seconds, Goodput)> = points.iter().filter_map(|it| Some((it.every, it.goodput?))).collect();
        let Some(&(best_every, best)) = measured.iter().max_by(|(_, a), (_, b)| a.mean.total_cmp(&b.mean)) else {
            return Ok(page::note(&format!("No {name} interval has a goodput. {}", self.given_up(&points))));
        };
        let own_goodput = own.goodput.map(|own| format!(", against {} at the scenario's", text::percent(own.mean)));
        let caption = format!(
            "The same {} at each, with 95% intervals. The best of these is {} at {}{}; `cofail optimize` searches \
             further, and judges on fresh draws. {}",
            count(self.trials, "trial"),
            text::percent(best.mean),
            text::span(best_every),
            own_goodput.unwrap_or_default(),
            self.given_up(&points),
        );
        let title = format!("Goodput against the {name} interval");
        page.figure(&format!("interval-{name}"), &title, &caption, plot(&measured, every).svg()?)
    }

    /// The points on one side of `own`: the shorter intervals for a `direction` of -1, and the longer ones for 1.
    fn walk(&self, kind: Kind, own: Point, direction: f64) -> Vec<Point> {
        let work = self.own.gang.work;
        let mut points = Vec::new();
        let mut last = own;
        let mut best = own.height();
        let mut strikes = 0.0;
        for doublings in DOUBLINGS {
            // Every interval from `work` on means no checkpoint.
            let every = (own.every.min(work) * (direction * doublings).exp2()).min(work);
            if every == last.every.min(work) || work / every > MAX_CHECKPOINTS || strikes > MOST_STRIKES {
                break;
            }
            last = self.measure(kind, every);
            points.push(last);
            strikes += self.strike_rate * last.goodput.map_or(self.until, |it| self.trials as f64 * work / it.mean);

            // A job that is not done may be with more checkpoints, so those are tried until some interval does.
            let is_searching = best == 0.0 && direction < 0.0;
            let is_rising = last.height() > best;
            let is_of_interest = doublings < USUAL_DOUBLINGS && last.height() >= LEAST_OF_INTEREST * best;
            if !(is_searching || is_rising || is_of_interest) {
                break;
            }
            best = best.max(last.height());
        }
        points
    }

    fn measure(&self, kind: Kind, every: Seconds) -> Point {
        let gang = kind.with_interval(self.own.gang, every);
        let simulator = Simulator::new(self.own.scenario, &gang);
        let makespan = |index| simulator.makespan_by(Draws::new(self.seed, index), self.until);
        let makespans: Option<Vec<Seconds>> = (0..self.trials).into_par_iter().map(makespan).collect();
        let goodput = makespans.and_then(|makespans| {
            let moments = Moments::from_iter(makespans);
            let [shortest, longest] = moments.ci95_within(simulator.timeline.length(), f64::INFINITY)?;
            Some(Goodput { mean: gang.work / moments.mean()?, ci95: [gang.work / longest, gang.work / shortest] })
        });
        Point { every, goodput }
    }

    /// A sentence on the intervals that have no goodput, if there are any.
    fn given_up(&self, points: &[Point]) -> String {
        let without = points.iter().filter(|point| point.goodput.is_none());
        let intervals: Vec<String> = without.map(|point| text::span(point.every)).collect();
        if intervals.is_empty() {
            return String::new();
        }
        format!("Some trial was not done by {} at {}.", text::span(self.until), text::list(&intervals, 4))
    }
}

impl Point {
    /// Only for steering the walk.
    fn height(self) -> f64 {
        self.goodput.map_or(0.0, |goodput| goodput.mean)
    }
}

fn plot(measured: &[(Seconds, Goodput)], own_every: Seconds) -> Plot {
    let dots = measured.iter().map(|&(every, it)| ((every, 100.0 * it.mean), it.ci95.map(|end| 100.0 * end)));
    Plot { log_x: true, x_is_time: true, ..Plot::new("work between checkpoints", "goodput (%)") }
        .with("", SEA, Mark::Line(dots.clone().map(|(centre, _)| centre).collect()))
        .with("simulated", SEA, Mark::Dots(dots.collect()))
        .with(&format!("the scenario's, {}", text::span(own_every)), INK, Mark::Rule(own_every))
}
