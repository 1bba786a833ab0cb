//! Each link's `per_task` and `latency`, and the jitter, from measured transfers.

use std::collections::BTreeMap;

use cofail_edit::{Edit, LinkEntry};
use cofail_fit::{self as fit, Kind, Sample};
use cofail_model::law::{Family, Law};
use cofail_model::scenario::Link;
use cofail_model::{NodeId, Seconds};
use cofail_text::significant;

/// A link keeps its own values if they explain its times this much better than the common ones, in units of the
/// dispersion. Chance does that to about one link in a million, or a few more where the jitter has a heavy tail.
const EVIDENCE: f64 = 28.0;
/// A smaller difference is not worth an entry.
const LEAST_DIFFERENCE: f64 = 0.03;
/// Links are put in order by the time that a batch of this size takes.
const TYPICAL_BATCH: u32 = 4;
/// How often the common line is fitted anew without the links that differ from it.
const REFITS: usize = 3;
const REWEIGHTINGS: usize = 20;
/// Keeps ratios and weights finite.
const SHORTEST_TIME: Seconds = 1e-12;
const DIGITS_WRITTEN: usize = 5;

/// The two ends of a link, the earlier node first.
type Ends = [NodeId; 2];

pub struct TimedTransfer {
    pub link: Ends,
    pub tasks: f64,
    pub time: Seconds,
}

pub struct Links {
    pub common: Link,
    pub own: BTreeMap<Ends, Link>,
    pub jitter: Law,
}

/// One link's transfers, and the line that fits them best.
struct LinkFit<'a> {
    transfers: Vec<&'a TimedTransfer>,
    line: Link,
}

impl Links {
    pub fn fit(transfers: &[TimedTransfer]) -> Self {
        let fits = fit_each(transfers);
        let residual: f64 = fits.values().map(|fit| deviance(&fit.transfers, fit.line)).sum();
        let degrees_of_freedom = (transfers.len() - 2 * fits.len()).max(1);
        let dispersion = residual / degrees_of_freedom as f64;

        // The median link is a start that the odd ones cannot drag away.
        let mut common = median(fits.values().map(|fit| fit.line).collect());
        for _ in 0..REFITS {
            let odd = unlike(common, &fits, dispersion);
            let usual: Vec<_> = transfers.iter().filter(|transfer| !odd.contains_key(&transfer.link)).collect();
            common = line(&usual);
        }
        let own = unlike(common, &fits, dispersion);

        let line_of = |link: Ends| own.get(&link).copied().unwrap_or(common);
        let ratios = transfers.iter().map(|transfer| transfer.time / expected(transfer, line_of(transfer.link)));
        Self { jitter: jitter(ratios.collect()), common, own }
    }

    pub fn write<'a>(&self, edit: Edit<'a>) -> Edit<'a> {
        let mut entries = Vec::new();
        for (&between, &link) in &self.own {
            let Link { per_task, latency } = rounded(link);
            entries.push(LinkEntry { between, per_task: Some(per_task), latency });
        }
        edit.default_link(rounded(self.common)).jitter(&self.jitter).links(&entries)
    }
}

fn fit_each(transfers: &[TimedTransfer]) -> BTreeMap<Ends, LinkFit<'_>> {
    let mut by_link: BTreeMap<Ends, Vec<&TimedTransfer>> = BTreeMap::new();
    for transfer in transfers {
        by_link.entry(transfer.link).or_default().push(transfer);
    }
    by_link.into_iter().map(|(link, transfers)| (link, LinkFit { line: line(&transfers), transfers })).collect()
}

fn median(mut lines: Vec<Link>) -> Link {
    lines.sort_by(|a, b| a.transfer(TYPICAL_BATCH).total_cmp(&b.transfer(TYPICAL_BATCH)));
    lines.get(lines.len() / 2).copied().unwrap_or(Link { per_task: 0.0, latency: 0.0 })
}

/// The links whose own line is clearly better than `common`, with that line.
fn unlike(common: Link, fits: &BTreeMap<Ends, LinkFit>, dispersion: f64) -> BTreeMap<Ends, Link> {
    let mut odd = BTreeMap::new();
    for (&link, LinkFit { transfers, line }) in fits {
        let gain = deviance(transfers, common) - deviance(transfers, *line);
        if gain > EVIDENCE * dispersion && gain > transfers.len() as f64 * LEAST_DIFFERENCE.powi(2) {
            odd.insert(link, *line);
        }
    }
    odd
}

fn rounded(link: Link) -> Link {
    Link { per_task: significant(link.per_task, DIGITS_WRITTEN), latency: significant(link.latency, DIGITS_WRITTEN) }
}

fn expected(transfer: &TimedTransfer, link: Link) -> Seconds {
    (link.per_task * transfer.tasks + link.latency).max(SHORTEST_TIME)
}

/// Maximum likelihood for times that are a line times a gamma factor, by reweighted least squares. The estimate is
/// consistent for any other jitter of mean 1 too.
fn line(transfers: &[&TimedTransfer]) -> Link {
    let mut line = Link { per_task: 0.0, latency: 1.0 };
    for _ in 0..REWEIGHTINGS {
        line = least_squares(transfers, line);
    }
    line
}

/// Σw, Σwx, Σwy, Σwx² and Σwxy, where w is one over a transfer's variance.
#[derive(Default)]
struct WeightedSums {
    weight: f64,
    x: f64,
    y: f64,
    xx: f64,
    xy: f64,
}

/// The line of time (y) on tasks (x) that has no negative term. A transfer's variance is taken from the `last` line.
fn least_squares(transfers: &[&TimedTransfer], last: Link) -> Link {
    let mut sums = WeightedSums::default();
    for transfer in transfers {
        let variance = expected(transfer, last).powi(2);
        sums.weight += 1.0 / variance;
        sums.x += transfer.tasks / variance;
        sums.y += transfer.time / variance;
        sums.xx += transfer.tasks * transfer.tasks / variance;
        sums.xy += transfer.tasks * transfer.time / variance;
    }

    // The normal equations of weighted least squares, solved for the slope.
    let WeightedSums { weight, x, y, xx, xy } = sums;
    let slope = (weight * xy - x * y) / (weight * xx - x * x);
    let slope_through_origin = xy / xx;
    let per_task = slope.max(0.0).min(slope_through_origin);
    Link { per_task, latency: ((y - per_task * x) / weight).max(0.0) }
}

/// How badly `link` explains the times: the deviance of a gamma model.
fn deviance(transfers: &[&TimedTransfer], link: Link) -> f64 {
    let ratios = transfers.iter().map(|transfer| transfer.time.max(SHORTEST_TIME) / expected(transfer, link));
    ratios.map(|ratio| 2.0 * (ratio - 1.0 - ratio.ln())).sum()
}

/// The best law for the ratios, with a mean of exactly 1.
fn jitter(ratios: Vec<f64>) -> Law {
    let kinds = [Kind::Exponential, Kind::Lognormal, Kind::Gamma, Kind::Weibull, Kind::Pareto];
    let fitted = fit::best(&Sample::exact(ratios), &kinds);
    Law::from(match fitted.as_ref().map(Law::family) {
        Some(Family::Exponential { .. }) => Family::Exponential { mean: 1.0 },
        Some(&Family::Lognormal { sigma, .. }) => Family::Lognormal { mu: -sigma * sigma / 2.0, sigma },
        Some(&Family::Gamma { shape, .. }) => Family::Gamma { scale: 1.0 / shape, shape },
        Some(&Family::Weibull { shape, .. }) => Family::weibull(1.0, shape),
        Some(&Family::Pareto { shape, .. }) => Family::pareto(1.0, shape),
        _ => Family::Fixed(1.0),
    })
}

#[cfg(test)]
mod tests {
    use cofail_model::draws::Draws;

    use super::*;

    #[test]
    fn only_the_link_that_differs_gets_values_of_its_own() {
        let mut rng = Draws::new(1, 0).service(0);
        let jitter = Law::from(Family::lognormal(1.0, 0.2));
        let mut transfers = Vec::new();
        for index in 0..3000 {
            let link = [0, index % 50];
            let tasks = [1.0, 4.0, 12.0][index % 3];
            let per_task = if link == [0, 7] { 15.0 } else { 5.0 };
            transfers.push(TimedTransfer { link, tasks, time: (per_task * tasks + 2.0) * jitter.sample(&mut rng) });
        }
        let links = Links::fit(&transfers);
        assert_eq!(links.own.keys().collect::<Vec<_>>(), [&[0, 7]]);
        assert!((links.own[&[0, 7]].per_task - 15.0).abs() < 1.5);
        assert!((links.common.per_task - 5.0).abs() < 0.15 && (links.common.latency - 2.0).abs() < 0.3);
        assert!((links.jitter.quantile(0.9) - jitter.quantile(0.9)).abs() < 0.03);
    }
}
