//! The terminal: results to standard output, and progress and logs to standard error.
//!
//! Every message passes through here, and has whatever a terminal would act on spelt out, so users' text stays text.

use std::fmt::Display;
use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::LazyLock;
use std::time::Duration;

use anyhow::{Context, Result};
use cofail_text::visible;
use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};
use tracing::Level;

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Standard error, written around the progress bar. A write that fails is dropped: there is nowhere left to say so.
struct Stderr;

impl Write for Stderr {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let text = String::from_utf8_lossy(bytes);
        BARS.suspend(|| std::io::stderr().write_all(visible(&text).as_bytes()).ok());
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

pub fn start_logging(verbose: bool) {
    let level = if verbose { Level::INFO } else { Level::WARN };
    tracing_subscriber::fmt().with_max_level(level).with_target(false).without_time().with_writer(|| Stderr).init();
}

pub fn note(message: impl Display) {
    Stderr.write_all(format!("{message}\n").as_bytes()).ok();
}

/// Prints a result.
pub fn print(text: impl Display) -> Result<()> {
    tolerate_closed_pipe(writeln!(std::io::stdout(), "{}", visible(text.to_string().trim_end())))
}

/// Prints a file's contents. Anywhere but on a terminal, they stay exactly as they are.
pub fn print_file(text: &str) -> Result<()> {
    let mut stdout = std::io::stdout();
    if stdout.is_terminal() { print(text) } else { tolerate_closed_pipe(writeln!(stdout, "{}", text.trim_end())) }
}

/// A reader such as `head` may leave early.
pub fn tolerate_closed_pipe(written: std::io::Result<()>) -> Result<()> {
    match written {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        other => other.context("cannot write to standard output"),
    }
}

/// Whether writing failed only because such a reader has left.
pub fn reader_left(error: &anyhow::Error) -> bool {
    let io = match error.downcast_ref::<csv::Error>().map(csv::Error::kind) {
        Some(csv::ErrorKind::Io(io)) => Some(io),
        _ => error.downcast_ref(),
    };
    io.is_some_and(|io| io.kind() == ErrorKind::BrokenPipe)
}

/// Shows a bar, but only on a terminal. It clears itself.
pub fn show(bar: ProgressBar, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = bar.with_style(style.progress_chars("━╸─")).with_finish(ProgressFinish::AndClear);
    let bar = BARS.add(bar);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}
