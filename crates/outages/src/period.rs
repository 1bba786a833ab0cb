//! The time that a log covers, which a row with a wild date must not stretch.

use cofail_model::Seconds;
use cofail_text::{count, time};

use crate::log::Interval;
use crate::records::{BEFORE_THE_LOG, Fate, NOT_ENDED, Record, Records};

pub const DAY: Seconds = 86_400.0;
/// No more than one row in this many is a stray, though one always may be.
const ROWS_A_STRAY: usize = 50;

/// The ends of the period that the user has given.
#[derive(Clone, Copy, Default)]
pub struct Bounds {
    pub from: Option<Seconds>,
    pub until: Option<Seconds>,
}

/// A silence between a few times at one end of a log and all the rest.
#[derive(Clone, Copy)]
struct Silence {
    /// How many times lie beyond it.
    beyond: usize,
    length: Seconds,
    is_wild: bool,
}

/// The chance that events on `days` separate days, within `span`, would all avoid a `silence` beside it.
pub fn chance_of_silence(silence: Seconds, span: Seconds, days: usize) -> f64 {
    let span = span.max(DAY);
    (span / (span + silence)).powf(days.saturating_sub(1) as f64)
}

/// On how many days the sorted `times` fall. A burst counts once that way.
pub fn distinct_days(times: &[Seconds]) -> usize {
    times.chunk_by(|a, b| (a / DAY).floor() == (b / DAY).floor()).count()
}

/// From the first row to the last. None if no row has a real time.
pub fn of(records: &Records) -> Option<Interval> {
    let moments = records.rows.iter().flat_map(Record::times).map(|time| Interval { start: time, end: time });
    moments.reduce(Interval::hull)
}

/// Takes wild dates for unknown, at each end of the log that `bounds` leave open.
pub fn drop_strays(records: &mut Records, bounds: Bounds, guesses: &mut Vec<String>) {
    let mut times: Vec<Seconds> = records.rows.iter().flat_map(Record::times).collect();
    times.sort_unstable_by(f64::total_cmp);
    let most = 2 * (times.len() / 2 / ROWS_A_STRAY).max(1);

    // A stray at one end hides one at the other, so the first is looked at again without the second.
    let mut sound = &times[..];
    let (mut early, mut late) = (None, None);
    for _ in 0..2 {
        if bounds.from.is_none() && !early.is_some_and(|silence: Silence| silence.is_wild) {
            early = silence_before(sound, most);
            sound = &sound[strays(early)..];
        }
        if bounds.until.is_none() && !late.is_some_and(|silence: Silence| silence.is_wild) {
            let mirrored: Vec<Seconds> = sound.iter().rev().map(|time| -time).collect();
            late = silence_before(&mirrored, most);
            sound = &sound[..sound.len() - strays(late)];
        }
    }

    if let Some(silence) = early {
        let edge = times[silence.beyond];
        guesses.push(silence.describe(&lines_with(records, |time| time < edge), "before", "--from"));
    }
    if let Some(silence) = late {
        let edge = times[times.len() - 1 - silence.beyond];
        guesses.push(silence.describe(&lines_with(records, |time| time > edge), "after", "--until"));
    }
    if sound.len() < times.len() {
        let sound = Interval { start: sound[0], end: sound[sound.len() - 1] };
        records.rows.iter_mut().for_each(|row| forget_times_outside(sound, row));
    }
}

/// However many rows have it, an end long after the last start stands for "not yet", as 2050-01-01 may.
pub fn drop_far_ends(records: &mut Records, guesses: &mut Vec<String>) {
    const FAR: Seconds = 10.0 * 365.0 * DAY;
    let starts = records.rows.iter().filter(|row| row.start.is_finite());
    let Some(starts) = starts.map(|row| Interval { start: row.start, end: row.start }).reduce(Interval::hull) else {
        return;
    };
    let limit = starts.end + FAR.max(starts.length());
    let lines = lines_with(records, |time| time > limit);
    let Some(line) = lines.first() else { return };
    guesses.push(format!(
        "An end over ten years after the last start is taken to mean that there is none yet ({}, first on line {line}).",
        count(lines.len() as u64, "row")
    ));
    records.rows.iter_mut().filter(|row| row.end > limit).for_each(|row| row.end = NOT_ENDED);
}

fn lines_with(records: &Records, is_wanted: impl Fn(Seconds) -> bool) -> Vec<u32> {
    records.rows.iter().filter(|row| row.times().any(&is_wanted)).map(|row| row.line).collect()
}

fn strays(silence: Option<Silence>) -> usize {
    silence.filter(|silence| silence.is_wild).map_or(0, |silence| silence.beyond)
}

/// The unlikely silence, if any, that parts up to `most` of the first `times` from the rest.
fn silence_before(times: &[Seconds], most: usize) -> Option<Silence> {
    let most = most.min(times.len() / 4);
    // The last few may be strays too.
    let last = times.len().checked_sub(most + 1)?;
    let days = distinct_days(&times[most..]);
    let judged = (1..=most).filter_map(|beyond| {
        let length = times[beyond] - times[beyond - 1];
        let is_decades = length > 20.0 * 365.0 * DAY && length > 10.0 * (times[last] - times[beyond]);
        let span = times[times.len() - 1] - times[beyond];
        let chance = chance_of_silence(length, span, days);
        let is_odd = chance < 1e-3 && length > 0.1 * span;
        // A slip in the year moves a row by most of one. Shorter silences need stronger evidence.
        let is_long = length > 0.25 * span && (length > 300.0 * DAY || (length > 90.0 * DAY && chance < 1e-4));
        (is_odd || is_decades).then_some(Silence { beyond, length, is_wild: is_long || is_decades })
    });
    judged.max_by_key(|silence| silence.is_wild)
}

impl Silence {
    fn describe(self, lines: &[u32], side: &str, flag: &str) -> String {
        let (rows, length) = (count(lines.len() as u64, "row"), time(self.length));
        let line = lines.first().copied().unwrap_or_default();
        let found = format!("The log is silent for {length}, with only {rows} {side} that (line {line}).");
        if self.is_wild {
            format!("{found} Such dates are taken for mistakes, and not used; if they are right, give {flag}.")
        } else {
            format!("{found} The period includes it; if the nodes were not watched then, give {flag}.")
        }
    }
}

fn forget_times_outside(sound: Interval, row: &mut Record) {
    let is_sound = |time: Seconds| (sound.start..=sound.end).contains(&time);
    if row.times().all(is_sound) {
        return;
    }
    if is_sound(row.start) {
        row.end = NOT_ENDED;
    } else if is_sound(row.end) && !row.is_failure() {
        row.start = BEFORE_THE_LOG;
    } else {
        row.discard(Fate::Stray);
    }
}
