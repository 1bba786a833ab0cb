//! Says early how long a long command will take, why, and what would shorten it. Unlike a bar, it shows in a log too.

use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use cofail_model::scenario::Scenario;
use indicatif::ProgressBar;

use crate::console::{self, count};

/// Less than this many seconds are not worth a word.
const LONG: f64 = 10.0;
/// A forecast is renewed once the time left is this many times what it promised.
const OVERRUN: f64 = 2.0;
/// Work is timed for this long before its pace is believed.
const WARM_UP: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub struct Reason {
    /// Follows "because".
    pub why: String,
    /// Follows "To shorten it,".
    pub remedy: String,
}

/// Speaks once, and again only if that was far too hopeful.
#[derive(Default)]
pub struct Forecaster {
    /// When it spoke, and the seconds that it gave.
    said: Option<(Instant, f64)>,
}

impl Forecaster {
    pub fn consider(&mut self, seconds_left: f64, Reason { why, remedy }: &Reason) {
        let is_news =
            self.said.is_none_or(|(when, given)| when.elapsed().as_secs_f64() + seconds_left > OVERRUN * given);
        if seconds_left >= LONG && is_news {
            let more = if self.said.is_some() { " more" } else { "" };
            let time = roughly(seconds_left);
            console::note(format_args!("This will take about {time}{more}, because {why}.\nTo shorten it, {remedy}."));
            self.said = Some((Instant::now(), seconds_left));
        }
    }
}

/// Forecasts from the pace of a progress bar, for as long as it exists.
pub struct Watch {
    _alive: Sender<()>,
}

pub fn watch(bar: &ProgressBar, reason: Reason) -> Watch {
    let (alive, gone) = channel();
    let (bar, started) = (bar.downgrade(), Instant::now());
    std::thread::spawn(move || {
        let (mut forecaster, mut excused) = (Forecaster::default(), false);
        while gone.recv_timeout(WARM_UP) == Err(RecvTimeoutError::Timeout)
            && let Some(bar) = bar.upgrade()
        {
            let (done, elapsed) = (bar.position(), started.elapsed().as_secs_f64());
            match bar.length() {
                Some(total) if done > 0 => {
                    forecaster.consider(elapsed * total.saturating_sub(done) as f64 / done as f64, &reason);
                }
                _ if elapsed >= LONG / 2.0 && !excused => {
                    let Reason { why, remedy } = &reason;
                    console::note(format_args!("This is taking a while, because {why}.\nTo shorten it, {remedy}."));
                    excused = true;
                }
                _ => {}
            }
        }
    });
    Watch { _alive: alive }
}

/// What makes one trial of `scenario` costly, as in "2,000 tasks on 20 nodes".
pub fn size(scenario: &Scenario) -> String {
    let policy = &scenario.policy;
    let extra = if policy.external.is_some() {
        ", which ask an external policy"
    } else if policy.repeats() {
        ", which reallocate again and again"
    } else if policy.report_time().is_some() {
        ", which all report their queues to each other"
    } else {
        ""
    };
    format!("{} on {}{extra}", count(scenario.tasks.into(), "task"), count(scenario.nodes.len() as u64, "node"))
}

fn roughly(seconds: f64) -> String {
    let units = [(86_400.0, "days"), (3600.0, "h"), (60.0, "min")];
    let (size, unit) = units.into_iter().find(|(size, _)| seconds >= 2.0 * size).unwrap_or((1.0, "s"));
    format!("{} {unit}", console::significant(seconds / size, 2))
}
