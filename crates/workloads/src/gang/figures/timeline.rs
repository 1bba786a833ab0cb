//! One trial over time: its work, what the job did, the outages and the spares.

use anyhow::Result;
use cofail_gang::simulator::{Ending, Observer, Outcome, Phase, Simulator, Source};
use cofail_hazards::{Cause, Strike};
use cofail_launcher::History;
use cofail_model::draws::Draws;
use cofail_model::{NodeId, Seconds};
use cofail_report::canvas::{INK, MUTED, SEA, tint};
use cofail_report::page::{self, Page};
use cofail_report::plot::Point;
use cofail_report::strips::{COLUMNS, Content, Curve, Strip, Strips, Stroke};
use cofail_text::{self as text, TimeUnit, count};
use maud::{Markup, html};

use super::digest::{Example, Sampled};
use super::outages::{Bands, Downs};
use super::palette::{self, Palette};
use super::progress::{Column, Progress};
use super::window::Window;
use crate::gang::findings::PART_NAMES;

/// A stop gets a figure of its own if that enlarges it so many times.
const LEAST_ZOOM: f64 = 3.0;

/// Where a timeline comes from.
#[derive(Clone, Copy)]
pub enum Playback<'a> {
    /// The simulator plays the trial again from its draws.
    Simulated { seed: u64 },
    /// What the daemons did.
    Recorded { history: &'a History, outcome: &'a Outcome },
}

/// What a timeline shows of a trial.
struct Recording {
    window: Window,
    outcome: Outcome,
    columns: Vec<Column>,
    outages: Strip,
    most_down: Vec<usize>,
    stops: u64,
    worst: Option<Stop>,
}

struct Recorder<'a> {
    progress: Progress<'a>,
    bands: Bands<'a>,
    downs: Downs,
    last_cause: Cause,
    stops: u64,
    /// The one that is under way.
    stop: Option<Stop>,
    worst: Option<Stop>,
}

/// From a failure until the job works again.
#[derive(Clone, Copy)]
struct Stop {
    start: Seconds,
    length: Seconds,
    cause: Cause,
    ranks_broken: u64,
    work_before: Seconds,
    lost: Seconds,
    /// None if the trial ended first.
    source: Option<Source>,
}

pub fn figures(
    page: &Page,
    simulator: &Simulator,
    playback: Playback,
    example: &Example,
    palette: &Palette,
) -> Result<Markup> {
    let Example { ref id, ref title, trial, has_zoom } = *example;
    if trial.length == 0.0 {
        return Ok(page::note(&format!("{title} ends as it begins, with too many nodes down for good.")));
    }
    let whole = Recording::of(simulator, playback, trial, palette, Window { start: 0.0, end: trial.length })?;
    let title = format!("{title}: {}", ending_in_words(simulator, &whole.outcome));
    let caption = format!(
        "Trial {}, with {} and {}. Each column spans {}, and a shorter outage fills one.",
        trial.index,
        count(whole.outcome.strikes, "strike"),
        count(whole.stops, "stop"),
        text::span(text::significant(whole.window.column_length(), 2)),
    );
    let zoom = whole.worst.filter(|_| has_zoom).map(|stop| (stop, stop.surroundings(trial.length)));
    let zoom = zoom
        .filter(|(_, window)| (f64::MIN_POSITIVE..trial.length / LEAST_ZOOM).contains(&(window.end - window.start)));
    Ok(html! {
        (page.figure(&format!("trial-{id}"), &title, &caption, whole.strips(simulator, None).svg()?)?)
        @if let Some((stop, window)) = zoom {
            @let svg = Recording::of(simulator, playback, trial, palette, window)?.strips(simulator, Some(stop.start)).svg()?;
            (page.figure(&format!("trial-{id}-zoom"), "Its costliest stop, enlarged", &stop.in_words(simulator), svg)?)
        }
    })
}

fn ending_in_words(simulator: &Simulator, outcome: &Outcome) -> String {
    let length = text::span(outcome.length);
    let saved = text::percent(outcome.time.useful / simulator.gang.work);
    match outcome.ending {
        Ending::Done if outcome.succeeded() => format!("done in {length}"),
        Ending::Done => format!("done in {length}, after the deadline"),
        Ending::Stranded => format!("too many nodes are down for good after {length}, with {saved} of the work saved"),
        Ending::Cut => format!("cut after {length}, with {saved} of the work saved"),
        Ending::Late => format!("not followed past its deadline, with {saved} of the work saved"),
    }
}

impl Observer for Recorder<'_> {
    fn strike(&mut self, strike: &Strike) {
        self.last_cause = strike.cause;
        self.bands.add(strike);
        self.downs.add(strike);
    }

    fn rank_broke(&mut self, time: Seconds, _rank: usize, _node: NodeId) {
        let cause = self.last_cause;
        let fresh =
            Stop { start: time, length: 0.0, cause, ranks_broken: 0, work_before: 0.0, lost: 0.0, source: None };
        self.stop.get_or_insert(fresh).ranks_broken += 1;
    }

    fn phase(&mut self, time: Seconds, phase: Phase, work: Seconds) {
        self.progress.enter(time, phase, work);
        let Some(stop) = &mut self.stop else { return };
        stop.work_before = stop.work_before.max(work);
        match phase {
            Phase::Running => self.end_stop(time, work),
            Phase::Restarting(source) => stop.source = Some(source),
            Phase::Undetected | Phase::Waiting => stop.source = None,
        }
    }
}

impl Recorder<'_> {
    fn end_stop(&mut self, time: Seconds, work: Seconds) {
        let Some(stop) = self.stop.take() else { return };
        let stop = Stop { length: time - stop.start, lost: stop.work_before - work, ..stop };
        self.stops += 1;
        if self.worst.is_none_or(|worst| stop.cost() > worst.cost()) {
            self.worst = Some(stop);
        }
    }
}

impl Stop {
    fn cost(self) -> Seconds {
        self.length + self.lost
    }

    /// From before the work that it lost until that is done again.
    fn surroundings(self, end_of_trial: Seconds) -> Window {
        let margin = 1.2 * self.lost + 0.3 * self.cost();
        Window { start: (self.start - margin).max(0.0), end: (self.start + self.length + margin).min(end_of_trial) }
    }

    fn in_words(self, simulator: &Simulator) -> String {
        let sequel = match self.source {
            Some(Source::Peer) => "read a peer checkpoint",
            Some(Source::Central) => "read a central checkpoint",
            Some(Source::Nothing) => "began again",
            None => "was still stopped when the trial ended",
        };
        format!(
            "It began at {} with a strike of {}, and had {} of a rank. The job stood still for {}, lost {} of work, and {sequel}.",
            text::span(self.start),
            self.cause.name(simulator.scenario),
            count(self.ranks_broken, "failure"),
            text::span(self.length),
            text::span(self.lost),
        )
    }
}

impl Recording {
    fn of(
        simulator: &Simulator,
        playback: Playback,
        trial: Sampled,
        palette: &Palette,
        window: Window,
    ) -> Result<Self> {
        let scenario = simulator.scenario;
        let mut recorder = Recorder {
            progress: Progress::new(&simulator.timeline, window),
            bands: Bands::new(scenario, palette, window),
            downs: Downs::new(scenario.nodes.len(), window),
            last_cause: Cause::Own,
            stops: 0,
            stop: None,
            worst: None,
        };
        let outcome = match playback {
            Playback::Simulated { seed } => {
                let until = if trial.ending == Ending::Late { scenario.horizon() } else { scenario.cutoff };
                simulator.watch(Draws::new(seed, trial.index), until, &mut recorder)
            }
            Playback::Recorded { history, outcome } => {
                history.replay(scenario, &mut recorder)?;
                outcome.clone()
            }
        };
        recorder.stop = recorder.stop.map(|stop| Stop { source: None, ..stop });
        recorder.end_stop(outcome.length, outcome.time.useful);
        Ok(Self {
            window,
            columns: recorder.progress.close(&outcome),
            outages: recorder.bands.strip(outcome.length),
            most_down: recorder.downs.close(outcome.length),
            stops: recorder.stops,
            worst: recorder.worst,
            outcome,
        })
    }

    /// An enlargement counts time from its `failure`, and work from the least that it shows.
    fn strips(self, simulator: &Simulator, failure: Option<Seconds>) -> Strips {
        let origin = failure.unwrap_or(0.0);
        let axis = Window { start: self.window.start - origin, end: self.window.end - origin };
        let calm_end = (simulator.timeline.length(), simulator.gang.work);
        let work = self.work_strip(axis, failure.is_none().then_some(calm_end));
        let time = self.time_strip();
        let spares = self.spares_strip(axis, simulator.gang.spares());
        Strips {
            times: axis.start..axis.end,
            axis: if failure.is_some() { "time from the failure" } else { "time" },
            deadline: simulator.scenario.deadline.map(|deadline| deadline - origin),
            strips: vec![work, time, self.outages, spares],
        }
    }

    /// `calm_end` is the time and the work at which a job without failures is done.
    fn work_strip(&self, axis: Window, calm_end: Option<Point>) -> Strip {
        let mut points = Vec::new();
        for (index, column) in self.columns.iter().enumerate() {
            let Some([at_start, at_end]) = column.work else { continue };
            let middle = axis.edge(index) + axis.column_length() / 2.0;
            points.push((axis.edge(index), at_start));
            points.extend(column.fall.iter().flat_map(|fall| [(middle, fall.from), (middle, fall.to)]));
            points.push((axis.edge(index + 1), at_end));
        }
        let least = points.iter().map(|&(_, work)| work).fold(f64::INFINITY, f64::min);
        let most = points.iter().chain(&calm_end).map(|&(_, work)| work - least).fold(0.0, f64::max);
        let unit = TimeUnit::of(most);
        let points = points.into_iter().map(|(time, work)| (time, (work - least) / unit.seconds)).collect();

        let mut curves = vec![Curve { colour: SEA, stroke: Stroke::Solid, points }];
        let mut key = Vec::new();
        if let Some((length, work)) = calm_end {
            let shown = length.min(axis.end);
            let points = vec![(0.0, 0.0), (shown, shown / length * work / unit.seconds)];
            curves.insert(0, Curve { colour: MUTED, stroke: Stroke::Dashed, points });
            key = vec![("this trial".to_owned(), SEA), ("the pace without failures".to_owned(), MUTED)];
        }
        let beyond = if least > 0.0 { format!(" beyond {}", text::span(least)) } else { String::new() };
        let most = if most > 0.0 { 1.04 * most / unit.seconds } else { 1.0 };
        let content = Content::Curves { height: 150, most, least_step: 0.0, curves };
        Strip { title: format!("Work done{beyond} ({})", unit.name), key, content }
    }

    fn time_strip(&self) -> Strip {
        let colours = palette::PARTS.to_array();
        let shares = |part: usize| {
            (0..COLUMNS).map(|index| self.columns[index].time.to_array()[part] / self.window.column_length()).collect()
        };
        Strip {
            title: "The job's time".to_owned(),
            key: PART_NAMES.to_array().into_iter().map(str::to_owned).zip(colours).collect(),
            content: Content::Shares((0..colours.len()).map(|part| (colours[part], shares(part))).collect()),
        }
    }

    /// Each node that is down takes up a spare, as its stand-in or as itself.
    fn spares_strip(&self, axis: Window, spares: usize) -> Strip {
        let steps = self.most_down.iter().enumerate();
        let points = steps.flat_map(|(index, &down)| [index, index + 1].map(|edge| (axis.edge(edge), down as f64)));
        let colour = tint(MUTED, 0.6);
        let mut curves = vec![Curve { colour, stroke: Stroke::Filled, points: points.collect() }];

        // Far more spares than were ever needed would flatten the curve.
        let peak = self.most_down.iter().copied().fold(1, usize::max);
        let is_in_reach = spares <= 4 * peak;
        let mut limit = count(spares as u64, "spare");
        if is_in_reach {
            let points = vec![(axis.start, spares as f64), (axis.end, spares as f64)];
            curves.push(Curve { colour: INK, stroke: Stroke::Dashed, points });
        } else {
            limit += ", off the scale";
        }
        let most = 1.1 * if is_in_reach { peak.max(spares) } else { peak } as f64;
        Strip {
            title: "Spares in use: with more nodes down than spares, the job waits".to_owned(),
            key: vec![("most nodes down at once".to_owned(), colour), (limit, INK)],
            content: Content::Curves { height: 84, most, least_step: 1.0, curves },
        }
    }
}

#[cfg(test)]
mod tests {
    use cofail_model::scenario::Scenario;

    use super::*;

    #[test]
    fn the_columns_add_up_to_the_parts_that_the_simulator_counts() {
        let scenario = Scenario::load("training-20".as_ref(), &[] as &[&str]).unwrap();
        let simulator = Simulator::new(&scenario, scenario.gang().unwrap());
        let palette = Palette::by_delay(&scenario, &[]);
        for index in 0..50 {
            let outcome = simulator.trial(Draws::new(1, index));
            let trial = Sampled { index, ending: outcome.ending, length: outcome.length };
            // Two windows, because work in the first can be lost in the second.
            let middle = 0.4321 * outcome.length;
            let halves = [Window { start: 0.0, end: middle }, Window { start: middle, end: outcome.length }];
            let halves = halves.map(|window| {
                Recording::of(&simulator, Playback::Simulated { seed: 1 }, trial, &palette, window).unwrap()
            });
            for (part, counted) in outcome.time.to_array().into_iter().enumerate() {
                let columns = halves.iter().flat_map(|half| &half.columns);
                let drawn: Seconds = columns.map(|column| column.time.to_array()[part]).sum();
                assert!((drawn - counted).abs() < 1e-3, "trial {index}, part {part}: {drawn} for {counted}");
            }
            if outcome.time.waiting > 0.0 {
                assert!(halves.iter().flat_map(|half| &half.most_down).any(|&down| down > simulator.gang.spares()));
            }
        }
    }
}
