//! What `cofail outages` writes: a row for each node that each strike of a trial takes down.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use anyhow::{Result, anyhow};
use cofail_gang::simulator::{Observer, Simulator};
use cofail_hazards::{Cause, Source, Strike};
use cofail_model::Seconds;
use cofail_model::draws::Draws;
use cofail_model::scenario::{MAX_STRIKES, Scenario, balanced_makespan};
use cofail_text::tabular::Text;
use cofail_text::{BadInput, grouped, hosts, time, visible_line};
use serde::Serialize;

use crate::plain_gang::node_rate;

/// The fields of `Row`.
const HEADER: &str = "node,start,end,cause,effect,detected,watched_until,fleet";
/// A spreadsheet's cell holds 32,767 characters.
const CELL_BYTES: usize = 30_000;
const MAX_ROWS: u64 = 20_000_000;
/// Tasks with neither a deadline nor a horizon are watched for so many times their length without failures.
const JOB_LENGTHS: f64 = 100.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ListingFormat {
    Csv,
    Json,
}

/// The outages of one trial that start by `until`.
pub struct Listing<'a> {
    scenario: &'a Scenario,
    seed: u64,
    trial: u64,
    pub until: Seconds,
}

/// What was written.
pub struct Listed {
    pub outages: u64,
}

#[derive(Default, Serialize)]
struct Row<Name> {
    node: Name,
    start: Option<Seconds>,
    /// None if the node does not come back.
    end: Option<Seconds>,
    cause: Name,
    effect: &'static str,
    detected: Option<Seconds>,
    watched_until: Seconds,
    fleet: Option<Name>,
}

impl<'a> Listing<'a> {
    /// Without an `until`, it ends at the deadline, or else no sooner than the trial.
    pub fn new(scenario: &'a Scenario, seed: u64, trial: u64, until: Option<Seconds>) -> Result<Self> {
        let until = until.or(scenario.deadline).unwrap_or_else(|| match scenario.gang() {
            Some(gang) => Simulator::new(scenario, gang).trial(Draws::new(seed, trial)).length,
            None if scenario.cutoff.is_finite() => scenario.cutoff,
            None => JOB_LENGTHS * balanced_makespan(&scenario.nodes),
        });
        let listing = Self { scenario, seed, trial, until };
        if listing.rate() * until > MAX_ROWS as f64 {
            return Err(listing.too_long());
        }
        Ok(listing)
    }

    /// Whether there is nothing at `path`, or an earlier listing.
    pub fn may_replace(path: &Path) -> bool {
        const OPENINGS: [&[u8]; 2] = [HEADER.as_bytes(), br#"{"scenario":""#];
        let mut head = Vec::new();
        let read = File::open(path).and_then(|file| file.take(100).read_to_end(&mut head));
        !path.exists() || read.is_ok_and(|bytes| bytes == 0 || OPENINGS.iter().any(|opening| head.starts_with(opening)))
    }

    /// Of rows or of strikes, whichever is more.
    fn rate(&self) -> f64 {
        match &self.scenario.trace {
            Some(_) if !self.scenario.has_recurring_failures() => 0.0,
            Some(trace) => trace.rate(),
            None => self.scenario.hazards.iter().map(|hazard| hazard.strike_rate().max(node_rate(hazard))).sum(),
        }
    }

    fn too_long(&self) -> anyhow::Error {
        let (length, limit) = (time(self.until), grouped(MAX_ROWS));
        anyhow!(BadInput(format!("{length} is past the limit of {limit} outages or strikes; lower --until")))
    }

    /// Each row is written as it is drawn.
    pub fn write(&self, format: ListingFormat, sink: &mut dyn Write) -> Result<Listed> {
        match format {
            ListingFormat::Csv => {
                writeln!(sink, "{HEADER}")?;
                // A name with a `#` is quoted, or its row might pass for a comment.
                let mut csv = csv::WriterBuilder::new().has_headers(false).comment(Some(b'#')).from_writer(sink);
                let listed = self.rows(&mut |row| Ok(csv.serialize(row.for_csv())?))?;
                csv.flush()?;
                Ok(listed)
            }
            ListingFormat::Json => {
                let (name, Self { seed, trial, until, .. }) = (serde_json::to_string(&self.scenario.name)?, self);
                let name = visible_line(&name);
                write!(sink, r#"{{"scenario":{name},"seed":{seed},"trial":{trial},"until":{until},"outages":["#)?;
                let mut separator = "\n";
                let listed = self.rows(&mut |row| {
                    let object = serde_json::to_string(&row)?;
                    Ok(write!(sink, "{}{}", std::mem::replace(&mut separator, ",\n"), visible_line(&object))?)
                })?;
                writeln!(sink, "\n]}}")?;
                sink.flush()?;
                Ok(listed)
            }
        }
    }

    fn rows(&self, put: &mut dyn FnMut(Row<&str>) -> Result<()>) -> Result<Listed> {
        let scenario = self.scenario;
        let fleet = fleet_cells(&scenario.nodes.iter().map(|node| node.name.as_str()).collect::<Vec<_>>());
        let mut scribe = Scribe { listing: self, put, fleet: fleet.iter(), outages: 0, result: Ok(()) };
        let draws = Draws::new(self.seed, self.trial);
        let is_whole = match scenario.gang() {
            Some(gang) => Simulator::new(scenario, gang).watch_endless(draws, self.until, &mut scribe),
            None => self.watch_tasks(draws, &mut scribe),
        };
        scribe.result?;
        if !is_whole {
            return Err(self.too_long());
        }
        // Very many odd names and very few outages leave a part of the fleet for rows of its own.
        for cell in scribe.fleet.filter(|_| scribe.outages > 0) {
            (scribe.put)(Row { watched_until: self.until, fleet: Some(cell), ..Row::default() })?;
        }
        Ok(Listed { outages: scribe.outages })
    }

    /// Returns false if the limit on strikes came first.
    fn watch_tasks(&self, draws: Draws, scribe: &mut Scribe) -> bool {
        let source = Source::new(self.scenario);
        let mut outages = source.outages(draws);
        let mut has_crashed = vec![false; self.scenario.nodes.len()];
        for _ in 0..MAX_STRIKES {
            if outages.next_start() > self.until || scribe.result.is_err() {
                return true;
            }
            let Some(strike) = outages.next(|_| false) else { return true };
            // Of a node's own law and its risk group, only the first crashes it.
            let is_for_good = matches!(strike.cause, Cause::Own | Cause::Group(_));
            if !is_for_good || !std::mem::replace(&mut has_crashed[strike.nodes[0]], true) {
                scribe.strike(&strike);
            }
        }
        false
    }
}

/// The cells of `fleet` that name these nodes.
fn fleet_cells(names: &[&str]) -> Vec<String> {
    let mut cells: Vec<String> = Vec::new();
    for pattern in hosts::compress(names) {
        let word = pattern.replace('%', "%25").replace(' ', "%20");
        match cells.last_mut().filter(|cell| cell.len() + word.len() < CELL_BYTES) {
            Some(cell) => cell.extend([" ", &word]),
            None => cells.push(word),
        }
    }
    cells
}

impl Row<&str> {
    fn for_csv(self) -> Row<Text> {
        let text = |name: &str| Text(visible_line(name).into_owned());
        let Self { node, start, end, cause, effect, detected, watched_until, fleet } = self;
        Row {
            node: text(node),
            start,
            end,
            cause: text(cause),
            effect,
            detected,
            watched_until,
            fleet: fleet.map(text),
        }
    }
}

struct Scribe<'a> {
    listing: &'a Listing<'a>,
    put: &'a mut dyn FnMut(Row<&str>) -> Result<()>,
    /// The cells that no row has had yet.
    fleet: std::slice::Iter<'a, String>,
    outages: u64,
    /// After an error, nothing more is written.
    result: Result<()>,
}

impl Observer for Scribe<'_> {
    fn strike(&mut self, strike: &Strike) {
        let Listing { scenario, until, .. } = *self.listing;
        for &node in strike.nodes {
            if self.result.is_err() {
                return;
            } else if self.outages == MAX_ROWS {
                self.result = Err(self.listing.too_long());
                return;
            }
            self.outages += 1;
            self.result = (self.put)(Row {
                node: &scenario.nodes[node].name,
                start: Some(strike.start),
                end: Some(strike.end).filter(|end| end.is_finite()),
                cause: strike.cause.name(scenario),
                effect: strike.effect.name(),
                detected: Some(strike.detected),
                watched_until: until,
                fleet: self.fleet.next().map(String::as_str),
            });
        }
    }
}
