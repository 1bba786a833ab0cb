//! The studies' progress, as bars and forecasts.

use std::time::Duration;

use cofail_studies::progress::{Bar, Extent, Progress, Reason};
use indicatif::ProgressBar;

use crate::{console, forecast};

pub struct Terminal;

struct TerminalBar {
    bar: ProgressBar,
    _forecasts: Option<forecast::Watch>,
}

impl Progress for Terminal {
    fn begin(&self, extent: Extent, reason: Option<Reason>) -> Box<dyn Bar> {
        let bar = match extent {
            Extent::Counted { unit, total, done } => console::show(
                ProgressBar::new(total).with_position(done),
                &format!("{{bar:32.cyan/dim}} {{human_pos}}/{{human_len}} {unit}  {{elapsed}}  {{wide_msg}}"),
            ),
            Extent::Share { label, total } => console::show(
                ProgressBar::new(total).with_message(label.to_owned()),
                "{bar:32.cyan/dim} {percent}%  {elapsed}  {wide_msg}",
            ),
            Extent::Unknown { label } => console::show(
                ProgressBar::no_length().with_message(label.to_owned()),
                "{spinner:.cyan} {elapsed}  {wide_msg}",
            ),
        };
        Box::new(TerminalBar { _forecasts: reason.map(|reason| forecast::watch(&bar, reason)), bar })
    }

    fn forecast(&self, time_left: Duration, reason: &Reason) {
        forecast::consider(time_left.as_secs_f64(), reason);
    }
}

impl Bar for TerminalBar {
    fn advance(&self, steps: u64) {
        self.bar.inc(steps);
    }

    fn set_message(&self, message: String) {
        self.bar.set_message(message);
    }
}
