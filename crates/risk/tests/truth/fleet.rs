//! Fleets that fail by known rules, and their logs.

use cofail_model::Seconds;
use cofail_model::draws::Stream;
use cofail_model::law::{Family, Law, exponential};
use cofail_outages::{Interval, Node};
use cofail_risk::{GroupSearch, Grouping, History, learn};
use cofail_traces::coalesce::{Entry, knee};
use rand::{RngExt, SeedableRng};

pub const HOUR: Seconds = 3600.0;
pub const DAY: Seconds = 24.0 * HOUR;
pub const YEAR: Seconds = 365.0 * DAY;

#[derive(Clone, Copy, Debug)]
pub struct Fleet {
    pub racks: usize,
    pub rack_size: usize,
    pub locations: Locations,
    pub length: Seconds,
    /// Failures a year, over all nodes.
    pub own: f64,
    /// Of the Weibull law of a node's gaps.
    pub shape: f64,
    /// The chance that a node fails again within about ten minutes of its repair.
    pub relapse: f64,
    /// Strikes a year, over all racks.
    pub strikes: f64,
    pub hit: f64,
    /// Outages of every node, a year.
    pub blackouts: f64,
    pub repair: Seconds,
    pub by_day: ByDay,
}

/// What the log's location column tells.
#[derive(Clone, Copy, Debug)]
pub enum Locations {
    Racks,
    Nothing,
    /// Each has one node of every rack.
    Across,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ByDay {
    Evenly,
    WorkingHours,
    /// The log has only the date of each failure.
    DatesOnly,
    /// A check finds each failure, and takes two minutes to go round the nodes.
    CheckedEvery(Seconds),
}

pub const PLAIN: Fleet = Fleet {
    racks: 10,
    rack_size: 4,
    locations: Locations::Racks,
    length: YEAR,
    own: 40.0,
    shape: 1.0,
    relapse: 0.0,
    strikes: 0.0,
    hit: 1.0,
    blackouts: 0.0,
    repair: HOUR,
    by_day: ByDay::Evenly,
};

impl Fleet {
    pub fn nodes(&self) -> usize {
        self.racks * self.rack_size
    }

    /// Node i is in rack i / `rack_size`.
    pub fn log(&self, seed: u64) -> Vec<Node> {
        let mut rng = Stream::seed_from_u64(seed);
        let mut times: Vec<Vec<Seconds>> = (0..self.nodes()).map(|_| self.own_failures(&mut rng)).collect();
        for time in self.poisson(self.strikes, &mut rng) {
            let rack = rng.random_range(0..self.racks);
            for times in &mut times[rack * self.rack_size..][..self.rack_size] {
                if rng.random_bool(self.hit) {
                    times.push(time + 20.0 * exponential(&mut rng));
                }
            }
        }
        for time in self.poisson(self.blackouts, &mut rng) {
            times.iter_mut().for_each(|times| times.push(time));
        }
        times.into_iter().enumerate().map(|(index, times)| self.node(index, times)).collect()
    }

    fn own_failures(&self, rng: &mut Stream) -> Vec<Seconds> {
        let mean = self.nodes() as f64 * YEAR / self.own;
        let gaps = Law::from(Family::weibull(mean, self.shape));
        let mut times = Vec::new();
        // The node is long past being new when the log begins.
        let mut time = if self.shape == 1.0 { 0.0 } else { -(30.0 + 10.0 * rng.random::<f64>()) * mean };
        while time < self.length {
            let relapses = time != 0.0 && rng.random_bool(self.relapse);
            time += if relapses { self.repair + 600.0 * exponential(rng) } else { gaps.sample(rng) };
            times.push(time);
        }
        times
    }

    fn poisson(&self, a_year: f64, rng: &mut Stream) -> Vec<Seconds> {
        let mut time = 0.0;
        let times = std::iter::repeat_with(|| {
            time += YEAR / a_year * exponential(rng);
            time
        });
        times.take_while(|&time| time < self.length).collect()
    }

    fn node(&self, index: usize, mut times: Vec<Seconds>) -> Node {
        times.retain(|time| (0.0..self.length).contains(time));
        times.sort_by(f64::total_cmp);
        let mut outages: Vec<Interval> = Vec::new();
        for time in times {
            let start = match self.by_day {
                ByDay::Evenly => time,
                ByDay::WorkingHours => time - time % DAY + time % DAY / 3.0,
                ByDay::DatesOnly => time - time % DAY,
                ByDay::CheckedEvery(tick) => time - time % tick + 120.0 * index as f64 / self.nodes() as f64,
            };
            if outages.last().is_none_or(|last| last.end < start) {
                outages.push(Interval { start, end: self.length.min(start + self.repair) });
            }
        }
        let cluster = match self.locations {
            Locations::Racks => index / self.rack_size,
            Locations::Nothing => 0,
            Locations::Across => index % self.rack_size,
        };
        let watched = Interval { start: 0.0, end: self.length };
        Node { name: format!("n{index}"), cluster, watched, outages, ..Node::default() }
    }
}

/// As `fit failures` does by default.
pub fn learnt(nodes: &[Node]) -> History<'_> {
    let times = nodes.iter().flat_map(Node::failure_times);
    let mut entries: Vec<Entry> = times.map(|time| Entry { time, node: 0, location: 0, kind: 0 }).collect();
    entries.sort_by(|a, b| a.time.total_cmp(&b.time));
    learn(&nodes.iter().collect::<Vec<_>>(), GroupSearch { grouping: Grouping::Best, window: knee(&entries) })
}
