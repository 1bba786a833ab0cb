//! Random scenarios of all sorts, in which failures matter.

use std::fmt::Write;

use cofail_model::draws::{Draws, Purpose, Stream};
use rand::RngExt;

const WORK: f64 = 100_000.0;

struct Dice(Stream);

impl Dice {
    fn chance(&mut self, chance: f64) -> bool {
        self.0.random::<f64>() < chance
    }

    /// Even on a logarithmic scale.
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low * (high / low).powf(self.0.random())
    }

    fn count(&mut self, low: usize, high: usize) -> usize {
        (self.between(low as f64, high as f64 + 1.0) as usize).clamp(low, high)
    }

    fn law(&mut self, mean: f64, exponential_share: f64) -> String {
        let (name, spread) = match self.0.random_range(0..12) {
            _ if self.chance(exponential_share) => ("exponential", String::new()),
            0..=4 => ("weibull", format!(", shape = {}", self.between(0.5, 2.0))),
            5..=7 => ("lognormal", format!(", sd = {}", mean * self.between(0.3, 3.0))),
            8..=9 => ("gamma", format!(", shape = {}", self.between(0.4, 4.0))),
            10 => ("pareto", format!(", shape = {}", self.between(2.5, 5.0))),
            _ => ("fixed", String::new()),
        };
        format!("{{ law = \"{name}\", mean = {mean}{spread} }}")
    }

    /// One that strikes about every `gap`, over all its units.
    fn hazard(&mut self, name: usize, nodes: usize, gap: f64) -> String {
        let members = if self.chance(0.25) { self.count(nodes.div_ceil(8), nodes) } else { nodes };
        let first = self.0.random_range(1..=nodes - members + 1);
        let per = if self.chance(0.45) { 1 } else { self.count(2, 2 * members).min(members) };
        let every = self.law(gap * members.div_ceil(per) as f64, 0.5);
        let mean_repair = gap * self.between(0.01, if per == 1 { 5.0 } else { 0.5 });
        let mean_repair = if self.chance(0.1) { 0.0 } else { mean_repair };
        let repair = self.law(mean_repair, if mean_repair == 0.0 { 1.0 } else { 0.3 });
        let last = first + members - 1;
        let mut text = format!("[[hazards]]\nname = \"h{name}\"\nnodes = \"n[{first}-{last}]\"\nper = {per}\n");
        writeln!(text, "every = {every}\nrepair = {repair}").unwrap();
        if self.chance(0.7) {
            writeln!(text, "detect = {}", gap * self.between(0.001, 0.05)).unwrap();
        }
        if self.chance(0.3) {
            writeln!(text, "hit = {}", self.between(0.2, 1.0)).unwrap();
        }
        if self.chance(0.2) {
            writeln!(text, "crews = {}", self.count(1, 4)).unwrap();
        }
        if self.chance(0.15) {
            writeln!(text, "idle = {}", [0.0, 0.5, 2.0][self.0.random_range(0..3)]).unwrap();
        }
        text
    }

    fn checkpoint(&mut self, every: f64) -> String {
        let (cost, restore) = (every * self.between(0.005, 0.2), every * self.between(0.005, 0.2));
        format!("every = {every}, cost = {cost}, restore = {restore}")
    }

    /// For a job that is struck about every `gap`.
    fn gang(&mut self, size: usize, nodes: usize, gap: f64) -> String {
        let mut text = format!("[gang]\nsize = {size}\nwork = {WORK}\nrestart = {}\n", gap * self.between(0.003, 0.2));
        let every = gap.min(WORK) * self.between(0.05, 1.0);
        if gap < WORK / 2.0 || self.chance(0.7) {
            writeln!(text, "central = {{ {} }}", self.checkpoint(every)).unwrap();
        }
        if self.chance(0.6) {
            let ratio = if self.chance(0.5) { self.count(2, 12) as f64 } else { self.between(0.8, 12.0) };
            let offset = self.count(1, size - 1);
            writeln!(text, "peer = {{ {}, offset = {offset} }}", self.checkpoint(every / ratio)).unwrap();
        }
        if self.chance(0.15) {
            let stride = self.count(2, nodes);
            let strided = (1..=stride).flat_map(|first| (first..=nodes).step_by(stride));
            writeln!(text, "order = {:?}", strided.map(|node| format!("n{node}")).collect::<Vec<_>>()).unwrap();
        }
        text
    }
}

/// 2 to 2,000 ranks, with up to half as many spares, and one to three hazards that strike 0.5 to 100 times in all.
pub fn scenario(number: u64) -> String {
    let mut dice = Dice(Draws::new(0, number).stream(Purpose::Theory, &[]));
    let size = dice.count(2, 2000);
    let nodes = size + if dice.chance(0.25) { 0 } else { dice.count(1, size / 2 + 1) };
    let gap = WORK / dice.between(0.5, 100.0);
    let mut text = format!("horizon = 1e12\n[[nodes]]\nnames = \"n[1-{nodes}]\"\n");
    let hazards = dice.count(1, 3);
    for name in 0..hazards {
        let own_gap = gap * hazards as f64 * dice.between(0.5, 2.0);
        text += &dice.hazard(name, nodes, own_gap);
    }
    text + &dice.gang(size, nodes, gap)
}
