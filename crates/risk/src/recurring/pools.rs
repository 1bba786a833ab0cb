//! Units share a hazard unless their rates clearly differ.

use cofail_model::Seconds;

/// A split must add this much to the log-likelihood, beyond what it costs to say where it is.
const LEAST_GAIN: f64 = 5.0;
/// Where the other units average this many strikes, one with none is not at risk.
const TELLING_STRIKES: f64 = 20.0;
/// A lemon has at least so many strikes, at so many times the rate of the other units.
const LEMON_STRIKES: f64 = 30.0;
const LEMON_FACTOR: f64 = 3.0;
/// That of Poisson's counts: the median of chi-squared with one degree of freedom.
const MEDIAN_DEVIANCE: f64 = 0.455;

/// Strikes in some time of being watched.
#[derive(Clone, Copy, Default)]
pub struct Count {
    pub strikes: f64,
    pub watched: Seconds,
}

impl Count {
    fn plus(self, other: Self) -> Self {
        Self { strikes: self.strikes + other.strikes, watched: self.watched + other.watched }
    }

    fn rate(self) -> f64 {
        self.strikes / self.watched
    }

    /// Poisson's, at its own rate, without the terms that a split leaves as they are.
    fn log_likelihood(self) -> f64 {
        if self.strikes > 0.0 { self.strikes * self.rate().ln() } else { 0.0 }
    }

    fn gain_apart(self, other: Self) -> f64 {
        self.log_likelihood() + other.log_likelihood() - self.plus(other).log_likelihood()
    }
}

/// The positions in `counts` of each pool that has a strike, ascending. Lemons are set apart, runs of neighbours are split
/// where the rate changes, and then runs of like rates are joined.
pub fn of(counts: &[Count]) -> Vec<Vec<usize>> {
    let total = |units: &[usize]| units.iter().fold(Count::default(), |sum, &unit| sum.plus(counts[unit]));
    let struck: Vec<usize> = (0..counts.len()).filter(|&unit| counts[unit].strikes > 0.0).collect();
    let is_spared = |count: Count, usual: f64| count.strikes == 0.0 && usual * count.watched > TELLING_STRIKES;
    let usual = total(&struck).rate();
    let at_risk: Vec<usize> =
        (0..counts.len()).filter(|&unit| counts[unit].watched > 0.0 && !is_spared(counts[unit], usual)).collect();
    let price = LEAST_GAIN + (counts.len() as f64).ln();

    // Scattered lemons make no run, and would pass for dispersion. They do not move the median.
    let sorted = deviances(&at_risk, counts);
    let lemon_gain = price * sorted.get(sorted.len() / 2).map_or(1.0, |median| (median / MEDIAN_DEVIANCE).max(1.0));
    let all = total(&at_risk);
    let (lemons, others): (Vec<usize>, Vec<usize>) =
        at_risk.iter().partition(|&&unit| is_lemon(counts[unit], all, lemon_gain));
    let least_gain = price * dispersion(&others, counts);

    let mut runs = Vec::new();
    let mut unsplit = vec![&others[..], &lemons[..]];
    while let Some(run) = unsplit.pop() {
        match best_split(run, counts, least_gain) {
            Some(at) => unsplit.extend([&run[..at], &run[at..]]),
            None => runs.push((total(run), run)),
        }
    }
    runs.retain(|(count, _)| count.strikes > 0.0);
    runs.sort_by(|a, b| a.0.rate().total_cmp(&b.0.rate()));

    let mut pools: Vec<Vec<usize>> = Vec::new();
    for (count, run) in runs {
        match pools.last_mut().filter(|pool| total(pool).gain_apart(count) < least_gain) {
            Some(pool) => pool.extend(run),
            None => pools.push(run.to_vec()),
        }
    }
    pools.iter_mut().for_each(|pool| pool.sort_unstable());
    pools.sort();
    pools
}

fn is_lemon(count: Count, all: Count, least_gain: f64) -> bool {
    let rest = Count { strikes: all.strikes - count.strikes, watched: all.watched - count.watched };
    count.strikes >= LEMON_STRIKES && count.rate() > LEMON_FACTOR * rest.rate() && count.gain_apart(rest) > least_gain
}

/// Of each pair of neighbours that has a strike, ascending.
fn deviances(units: &[usize], counts: &[Count]) -> Vec<f64> {
    let pairs = units.windows(2).map(|pair| [counts[pair[0]], counts[pair[1]]]);
    let mut deviances: Vec<f64> =
        pairs.filter(|[a, b]| a.strikes + b.strikes > 0.0).map(|[a, b]| 2.0 * a.gain_apart(b)).collect();
    deviances.sort_by(f64::total_cmp);
    deviances
}

/// How many times more the counts of neighbours differ than Poisson's would. Failures that cluster in time raise it.
fn dispersion(units: &[usize], counts: &[Count]) -> f64 {
    let mut deviances = deviances(units, counts);
    // The largest may be the very change that is looked for.
    deviances.pop();
    (deviances.iter().sum::<f64>() / deviances.len().max(1) as f64).max(1.0)
}

fn best_split(run: &[usize], counts: &[Count], least_gain: f64) -> Option<usize> {
    let mut after = vec![Count::default(); run.len() + 1];
    for (at, &unit) in run.iter().enumerate().rev() {
        after[at] = after[at + 1].plus(counts[unit]);
    }
    let (mut best, mut best_gain) = (None, least_gain);
    let mut before = Count::default();
    for at in 1..run.len() {
        before = before.plus(counts[run[at - 1]]);
        let gain = before.gain_apart(after[at]);
        if gain > best_gain {
            (best, best_gain) = (Some(at), gain);
        }
    }
    best
}
