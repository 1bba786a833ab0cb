//! Says early how long a long command will take, why, and what would shorten it. Unlike a bar, it shows in a log too.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use cofail_studies::progress::Reason;
use cofail_text as text;
use indicatif::{ProgressBar, WeakProgressBar};

use crate::console;

/// Less than this many seconds are not worth a word.
const LONG: f64 = 10.0;
/// A forecast is renewed once the time left is this many times what it promised.
const OVERRUN: f64 = 2.0;
/// How often a bar is read. The first forecast takes two readings.
const GLANCE: Duration = Duration::from_millis(1500);

struct Forecast {
    made: Instant,
    seconds: f64,
}

/// The parts of a command share it, so that they do not talk over each other.
static LATEST: Mutex<Option<Forecast>> = Mutex::new(None);

/// Speaks once, and again only if that was far too hopeful.
pub fn consider(seconds_left: f64, Reason { why, remedy }: &Reason) {
    let mut latest = LATEST.lock().unwrap_or_else(PoisonError::into_inner);
    let is_worth_saying =
        latest.as_ref().is_none_or(|said| said.made.elapsed().as_secs_f64() + seconds_left > OVERRUN * said.seconds);
    if seconds_left >= LONG && is_worth_saying {
        let time = roughly(seconds_left);
        let more = if latest.is_some() { " more" } else { "" };
        console::note(format_args!("This will take about {time}{more}, because {why}.\nTo shorten it, {remedy}."));
        *latest = Some(Forecast { made: Instant::now(), seconds: seconds_left });
    }
}

/// Forecasts from the pace of a progress bar, for as long as it exists.
pub struct Watch {
    _alive: Sender<()>,
}

pub fn watch(bar: &ProgressBar, reason: Reason) -> Watch {
    let (alive, gone) = channel();
    let bar = bar.downgrade();
    std::thread::spawn(move || follow(&bar, &reason, &gone));
    Watch { _alive: alive }
}

/// Reads the bar until its watch is `gone`.
fn follow(bar: &WeakProgressBar, reason: &Reason, gone: &Receiver<()>) {
    let started = Instant::now();
    let mut first_progress = None;
    let mut has_explained = false;
    while gone.recv_timeout(GLANCE) == Err(RecvTimeoutError::Timeout)
        && let Some(bar) = bar.upgrade()
    {
        let now = Reading { done: bar.position(), seconds: started.elapsed().as_secs_f64() };
        if let (Some(total), Some(first)) = (bar.length(), first_progress) {
            consider(now.seconds_left(total, first), reason);
        } else if now.done > 0 {
            first_progress = Some(now);
        } else if now.seconds >= LONG / 2.0 && !has_explained {
            let Reason { why, remedy } = reason;
            console::note(format_args!("This is taking a while, because {why}.\nTo shorten it, {remedy}."));
            has_explained = true;
        }
    }
}

#[derive(Clone, Copy)]
struct Reading {
    done: u64,
    seconds: f64,
}

impl Reading {
    /// The pace since the `first` progress leaves out the time to get ready, but may not have seen a step yet.
    fn seconds_left(self, total: u64, first: Self) -> f64 {
        let overall = self.done as f64 / self.seconds;
        let lately = (self.done - first.done) as f64 / (self.seconds - first.seconds);
        total.saturating_sub(self.done) as f64 / overall.max(lately)
    }
}

fn roughly(seconds: f64) -> String {
    let units = [(86_400.0, "days"), (3600.0, "h"), (60.0, "min")];
    let (size, unit) = units.into_iter().find(|(size, _)| seconds >= 2.0 * size).unwrap_or((1.0, "s"));
    format!("{} {unit}", text::significant(seconds / size, 2))
}
