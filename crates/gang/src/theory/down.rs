//! The law of a number of nodes that are down, as far as the spares reach.

/// With more spares than this, a bin holds several nodes.
const MOST_BINS: usize = 200;
/// Less than this changes no digit that is shown.
const NEGLIGIBLE: f64 = 1e-30;

#[derive(Clone)]
pub struct Down {
    /// Nodes to a bin.
    pub grain: f64,
    /// The chance of each multiple of `grain`, from none to all the spares, and last that of more.
    chances: Vec<f64>,
}

impl Down {
    /// It has no mass yet.
    pub fn blank(spares: usize) -> Self {
        let bins = spares.min(MOST_BINS);
        Self { grain: (spares as f64 / MOST_BINS as f64).max(1.0), chances: vec![0.0; bins + 2] }
    }

    pub fn none(spares: usize) -> Self {
        let mut down = Self::blank(spares);
        down.add(0.0, 1.0);
        down
    }

    fn cleared(&self) -> Self {
        Self { grain: self.grain, chances: vec![0.0; self.chances.len()] }
    }

    /// A number between two bins goes to both, so that the mean is kept.
    pub fn add(&mut self, nodes: f64, chance: f64) {
        let last = self.chances.len() - 1;
        let position = (nodes / self.grain).clamp(0.0, last as f64);
        let bin = position as usize;
        let upper_share = position - bin as f64;
        self.chances[bin] += chance * (1.0 - upper_share);
        self.chances[(bin + 1).min(last)] += chance * upper_share;
    }

    pub fn add_all(&mut self, other: &Self, weight: f64) {
        for (chance, more) in self.chances.iter_mut().zip(&other.chances) {
            *chance += weight * more;
        }
    }

    /// The numbers that the spares make up for, with their chances.
    fn covered(&self) -> impl Iterator<Item = (f64, f64)> {
        let within = self.chances[..self.chances.len() - 1].iter().enumerate();
        within.filter(|&(_, &chance)| chance > NEGLIGIBLE).map(|(bin, &chance)| (bin as f64 * self.grain, chance))
    }

    pub fn enough(&self) -> f64 {
        self.covered().map(|(_, chance)| chance).sum()
    }

    pub fn short(&self) -> f64 {
        self.chances[self.chances.len() - 1]
    }

    /// Over the numbers that the spares make up for.
    pub fn mean(&self) -> f64 {
        self.covered().map(|(nodes, chance)| nodes * chance).sum()
    }

    pub fn given_enough(&self) -> Self {
        let mut given = self.cleared();
        given.add_all(self, 1.0 / self.enough());
        *given.chances.last_mut().expect("there are two bins at least") = 0.0;
        given
    }

    /// For each bin but the last, the chance of more.
    pub fn tails(&self) -> Vec<f64> {
        let mut tails = self.chances[1..].to_vec();
        for bin in (1..tails.len()).rev() {
            tails[bin - 1] += tails[bin];
        }
        tails
    }

    /// The nodes of either. One of each is the same node with the chance `overlap`.
    pub fn union(&self, other: &Self, overlap: f64) -> Self {
        let mut both = self.cleared();
        let others: Vec<_> = other.covered().collect();
        for (nodes, chance) in self.covered() {
            for &(more, other_chance) in &others {
                let shared = (overlap * nodes * more).min(nodes).min(more);
                both.add(nodes + more - shared, chance * other_chance);
            }
        }
        both.add(f64::INFINITY, self.short() * (other.enough() + other.short()) + self.enough() * other.short());
        both
    }
}
