//! How a trial's work and time went, column by column, in memory that does not grow with its failures.

use cofail_gang::simulator::{Outcome, Parts, Phase};
use cofail_gang::timeline::{Mark, Timeline};
use cofail_model::Seconds;
use cofail_report::strips::COLUMNS;

use super::window::Window;

pub struct Progress<'a> {
    timeline: &'a Timeline,
    window: Window,
    phase: Phase,
    since: Seconds,
    /// The work that was done when the phase began.
    work: Seconds,
    /// Until the trial is closed, `useful` holds all work, and `lost` nothing.
    columns: Vec<Column>,
    /// The least work that the job falls back to after the window.
    later_fall: Seconds,
}

#[derive(Clone, Copy, Default)]
pub struct Column {
    pub time: Parts<Seconds>,
    /// The work that is done where the column begins and ends. None after the trial's end.
    pub work: Option<[Seconds; 2]>,
    pub fall: Option<Fall>,
}

/// The most work that the job fell back from within a column, and the least that it fell back to.
#[derive(Clone, Copy)]
pub struct Fall {
    pub from: Seconds,
    pub to: Seconds,
}

impl<'a> Progress<'a> {
    pub fn new(timeline: &'a Timeline, window: Window) -> Self {
        let columns = vec![Column::default(); COLUMNS];
        Self { timeline, window, phase: Phase::Running, since: 0.0, work: 0.0, columns, later_fall: f64::INFINITY }
    }

    pub fn enter(&mut self, time: Seconds, phase: Phase, work: Seconds) {
        self.spend_until(time);
        if work < self.work {
            self.fall(time, Fall { from: self.work, to: work });
        }
        self.phase = phase;
        self.since = time;
        self.work = work;
    }

    /// Only now is it known which work was lost: that which the job later fell below.
    pub fn close(mut self, outcome: &Outcome) -> Vec<Column> {
        self.spend_until(outcome.length);
        let mut floor = self.later_fall.min(outcome.time.useful);
        for column in self.columns.iter_mut().rev() {
            let Some([at_start, at_end]) = column.work else { continue };
            let kept_at_end = at_end.min(floor);
            floor = column.fall.map_or(floor, |fall| fall.to.min(floor));
            let useful = (kept_at_end - at_start.min(floor)).max(0.0).min(column.time.useful);
            column.time.lost = column.time.useful - useful;
            column.time.useful = useful;
        }
        self.columns
    }

    fn spend_until(&mut self, time: Seconds) {
        for index in self.window.columns(self.since, time) {
            let from = self.window.edge(index).max(self.since);
            let to = self.window.edge(index + 1).min(time).max(from);
            let (before, after) = (self.work_at(from), self.work_at(to));
            let column = &mut self.columns[index];
            column.work = Some([column.work.map_or(before, |[at_start, _]| at_start), after]);
            match self.phase {
                Phase::Running => {
                    column.time.useful += after - before;
                    column.time.checkpoints += (to - from - (after - before)).max(0.0);
                }
                Phase::Undetected => column.time.undetected += to - from,
                Phase::Waiting => column.time.waiting += to - from,
                Phase::Restarting(_) => column.time.restarts += to - from,
            }
        }
    }

    fn fall(&mut self, time: Seconds, fall: Fall) {
        if time > self.window.end {
            self.later_fall = self.later_fall.min(fall.to);
        } else if time >= self.window.start {
            let column = &mut self.columns[self.window.column(time)];
            let earlier = column.fall.unwrap_or(fall);
            column.fall = Some(Fall { from: earlier.from.max(fall.from), to: earlier.to.min(fall.to) });
        }
    }

    /// At a time in the present phase.
    fn work_at(&self, time: Seconds) -> Seconds {
        if self.phase != Phase::Running {
            return self.work;
        }
        let start = Mark { position: self.timeline.position_after(self.work), work: self.work };
        let position = start.position + (time - self.since);
        let saved = self.timeline.saved_before(position).latest();
        self.timeline.work_at(position, if saved.position > start.position { saved } else { start })
    }
}
