//! A trial's outages, by band of nodes and column of time, in memory that does not grow with them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cofail_hazards::{Moment, Strike};
use cofail_model::scenario::Scenario;
use cofail_model::{NodeId, Seconds};
use cofail_report::canvas::tint;
use cofail_report::strips::{COLUMNS, Content, GridRow, MOST_GRID_ROWS, Strip};

use super::palette::{CAUSES, Palette};
use super::window::Window;

/// How strong a cell's colour is, from few outages to the most.
const SHADES: [f64; 4] = [0.3, 0.5, 0.75, 1.0];

/// A number for each colour of causes.
type ByColour = [i64; CAUSES.len()];

/// Which nodes were down, and why.
pub struct Bands<'a> {
    scenario: &'a Scenario,
    palette: &'a Palette,
    window: Window,
    nodes_in_a_band: usize,
    /// For each band, how many more outages touch each column than the one before. A long outage then costs two steps.
    changes: Vec<Vec<ByColour>>,
}

/// How many nodes were down at once.
pub struct Downs {
    window: Window,
    /// For each node that is down, when it is back.
    until: Vec<Option<Seconds>>,
    /// With entries that a later strike has outlasted.
    returns: BinaryHeap<Reverse<(Moment, NodeId)>>,
    down: usize,
    since: Seconds,
    peaks: Vec<usize>,
}

impl<'a> Bands<'a> {
    pub fn new(scenario: &'a Scenario, palette: &'a Palette, window: Window) -> Self {
        let nodes_in_a_band = scenario.nodes.len().div_ceil(MOST_GRID_ROWS);
        let changes = vec![vec![ByColour::default(); COLUMNS + 1]; scenario.nodes.len().div_ceil(nodes_in_a_band)];
        Self { scenario, palette, window, nodes_in_a_band, changes }
    }

    pub fn add(&mut self, strike: &Strike) {
        let columns = self.window.columns(strike.start, strike.end);
        let colour = self.palette.position(self.scenario, strike.cause);
        for node in strike.nodes {
            let band = &mut self.changes[node / self.nodes_in_a_band];
            band[columns.start][colour] += 1;
            band[columns.end][colour] -= 1;
        }
    }

    /// A cell has the colour with the most outages in it. Nothing is known after the trial's `end`.
    pub fn strip(&self, end: Seconds) -> Strip {
        let known = self.window.columns(0.0, end).end;
        let counts: Vec<Vec<ByColour>> = self.changes.iter().map(|band| running_sums(&band[..known])).collect();
        let most = counts.iter().flatten().map(|cell| cell.iter().sum::<i64>()).max().unwrap_or(0);

        let mut is_used = [false; CAUSES.len()];
        let mut paint = |cell: &ByColour| {
            let colour =
                (0..CAUSES.len()).rev().max_by_key(|&colour| cell[colour]).filter(|&colour| cell[colour] > 0)?;
            is_used[colour] = true;
            Some(tint(CAUSES[colour], self.shade(cell.iter().sum(), most)))
        };
        let mut rows = Vec::new();
        for (band, cells) in counts.iter().enumerate() {
            let name = self.scenario.nodes[band * self.nodes_in_a_band].name.clone();
            rows.push(GridRow { name, cells: cells.iter().map(&mut paint).collect() });
        }

        let used = (0..CAUSES.len()).filter(|&colour| is_used[colour]);
        let title = match self.nodes_in_a_band {
            1 => "Outages".to_owned(),
            nodes => format!("Outages, {} nodes a row; darker is more", cofail_text::grouped(nodes as u64)),
        };
        let key = used.map(|colour| (self.palette.name_at(colour).to_owned(), CAUSES[colour])).collect();
        Strip { title, key, content: Content::Grid(rows) }
    }

    fn shade(&self, outages: i64, most: i64) -> f64 {
        if self.nodes_in_a_band == 1 {
            return 1.0;
        }
        // By the root, or a switch's hundreds would leave single nodes unseen.
        let level = ((outages as f64 / most as f64).sqrt() * SHADES.len() as f64) as usize;
        SHADES[level.min(SHADES.len() - 1)]
    }
}

fn running_sums(changes: &[ByColour]) -> Vec<ByColour> {
    let mut sums = ByColour::default();
    let add = |change: &ByColour| {
        sums.iter_mut().zip(change).for_each(|(sum, change)| *sum += change);
        sums
    };
    changes.iter().map(add).collect()
}

impl Downs {
    pub fn new(nodes: usize, window: Window) -> Self {
        let until = vec![None; nodes];
        Self { window, until, returns: BinaryHeap::new(), down: 0, since: 0.0, peaks: vec![0; COLUMNS] }
    }

    pub fn add(&mut self, strike: &Strike) {
        self.advance(strike.start);
        for &node in strike.nodes {
            if self.until[node].is_none() {
                self.down += 1;
            }
            if self.until[node].is_none_or(|until| until < strike.end) {
                self.until[node] = Some(strike.end);
                self.returns.push(Reverse((Moment::at(strike.end), node)));
            }
        }
    }

    /// The most at once in each column, up to the trial's `end`.
    pub fn close(mut self, end: Seconds) -> Vec<usize> {
        self.advance(end);
        self.peaks.truncate(self.window.columns(0.0, end).end);
        self.peaks
    }

    fn advance(&mut self, time: Seconds) {
        while let Some(&Reverse((back, node))) = self.returns.peek()
            && back.time() <= time
        {
            self.returns.pop();
            if self.until[node] == Some(back.time()) {
                self.hold_until(back.time());
                self.until[node] = None;
                self.down -= 1;
            }
        }
        self.hold_until(time);
    }

    fn hold_until(&mut self, time: Seconds) {
        for column in self.window.columns(self.since, time) {
            self.peaks[column] = self.peaks[column].max(self.down);
        }
        self.since = time;
    }
}
