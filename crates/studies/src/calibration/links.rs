//! Each link's `per_task` and `latency`, and the jitter, from measured transfers.

use std::collections::BTreeMap;

use cofail_model::law::{Family, Law};
use cofail_model::scenario::{Link, Scenario, write_law};
use cofail_model::{NodeId, Seconds};
use cofail_text::significant;
use cofail_traces::fit::{self, Kind, Sample};

/// A link keeps its own values if they explain its times this much better than the common ones, in units of the
/// dispersion. Chance does that to about one link in a million, or a few more where the jitter has a heavy tail.
const EVIDENCE: f64 = 28.0;
/// A smaller difference is not worth an entry.
const LEAST_DIFFERENCE: f64 = 0.03;

pub struct Transfer {
    pub link: (NodeId, NodeId),
    pub tasks: f64,
    pub time: Seconds,
}

pub struct Links {
    pub common: Link,
    pub own: BTreeMap<(NodeId, NodeId), Link>,
    pub jitter: Law,
}

impl Links {
    pub fn fit(transfers: &[Transfer]) -> Self {
        let mut by_link: BTreeMap<(NodeId, NodeId), Vec<&Transfer>> = BTreeMap::new();
        transfers.iter().for_each(|transfer| by_link.entry(transfer.link).or_default().push(transfer));
        let mut own: BTreeMap<_, _> = by_link.iter().map(|(&link, times)| (link, line(times))).collect();
        let residual: f64 = by_link.iter().map(|(link, times)| deviance(times, own[link])).sum();
        let dispersion = residual / (transfers.len() - 2 * by_link.len()).max(1) as f64;

        // The median link is a start that the odd ones cannot drag away.
        let mut lines: Vec<Link> = own.values().copied().collect();
        lines.sort_by(|a, b| a.transfer(4).total_cmp(&b.transfer(4)));
        let mut common = lines.get(lines.len() / 2).copied().unwrap_or(Link { per_task: 0.0, latency: 0.0 });
        let differs = |link, common: Link| {
            let (times, line): (&Vec<&Transfer>, Link) = (&by_link[link], own[link]);
            let gain = deviance(times, common) - deviance(times, line);
            gain > EVIDENCE * dispersion && gain > times.len() as f64 * LEAST_DIFFERENCE.powi(2)
        };
        for _ in 0..3 {
            common = line(&transfers.iter().filter(|transfer| !differs(&transfer.link, common)).collect::<Vec<_>>());
        }
        own = own.keys().filter(|link| differs(link, common)).map(|link| (*link, own[link])).collect();

        let ratio = |transfer: &Transfer| {
            transfer.time / expected(transfer, own.get(&transfer.link).copied().unwrap_or(common))
        };
        Self { jitter: jitter(transfers.iter().map(ratio).collect()), common, own }
    }

    pub fn settings(&self, scenario: &Scenario) -> [String; 4] {
        let short = |time: Seconds| format!("{:?}", significant(time, 5));
        let name = |node: NodeId| crate::rewrite::name(scenario, node);
        let entry = |(&(a, b), link): (&(NodeId, NodeId), &Link)| {
            format!(
                "{{between=[{},{}], per_task={}, latency={}}}",
                name(a),
                name(b),
                short(link.per_task),
                short(link.latency)
            )
        };
        [
            format!("network.per_task={}", short(self.common.per_task)),
            format!("network.latency={}", short(self.common.latency)),
            format!("network.jitter={}", write_law(&self.jitter)),
            format!("network.links=[{}]", self.own.iter().map(entry).collect::<Vec<_>>().join(",")),
        ]
    }
}

fn expected(transfer: &Transfer, link: Link) -> Seconds {
    (link.per_task * transfer.tasks + link.latency).max(1e-12)
}

/// Maximum likelihood for times that are a line times a gamma factor, by reweighted least squares. The estimate is
/// consistent for any other jitter of mean 1 too.
fn line(transfers: &[&Transfer]) -> Link {
    (0..20).fold(Link { per_task: 0.0, latency: 1.0 }, |link, _| {
        let sum =
            |term: fn(&Transfer) -> f64| transfers.iter().map(|t| term(t) / expected(t, link).powi(2)).sum::<f64>();
        let (w, x, y) = (sum(|_| 1.0), sum(|t| t.tasks), sum(|t| t.time));
        let (xx, xy) = (sum(|t| t.tasks * t.tasks), sum(|t| t.tasks * t.time));
        let per_task = ((w * xy - x * y) / (w * xx - x * x)).max(0.0).min(xy / xx);
        Link { per_task, latency: ((y - per_task * x) / w).max(0.0) }
    })
}

fn deviance(transfers: &[&Transfer], link: Link) -> f64 {
    let ratios = transfers.iter().map(|transfer| transfer.time.max(1e-12) / expected(transfer, link));
    ratios.map(|ratio| 2.0 * (ratio - 1.0 - ratio.ln())).sum()
}

/// The best law for the ratios, with a mean of exactly 1.
fn jitter(ratios: Vec<f64>) -> Law {
    let kinds = [Kind::Exponential, Kind::Lognormal, Kind::Gamma, Kind::Weibull, Kind::Pareto];
    let fitted = fit::best(&Sample::new(ratios, Vec::new()), &kinds);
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
        let (mut rng, jitter) = (Draws::new(1, 0).service(0), Law::from(Family::lognormal(1.0, 0.2)));
        let transfer = |index: usize| {
            let (link, tasks) = ((0, index % 50), [1.0, 4.0, 12.0][index % 3]);
            Transfer {
                link,
                tasks,
                time: (if link.1 == 7 { 15.0 } else { 5.0 } * tasks + 2.0) * jitter.sample(&mut rng),
            }
        };
        let links = Links::fit(&(0..3000).map(transfer).collect::<Vec<_>>());
        assert_eq!(links.own.keys().collect::<Vec<_>>(), [&(0, 7)]);
        assert!((links.own[&(0, 7)].per_task - 15.0).abs() < 1.5);
        assert!((links.common.per_task - 5.0).abs() < 0.15 && (links.common.latency - 2.0).abs() < 0.3);
        assert!((links.jitter.quantile(0.9) - jitter.quantile(0.9)).abs() < 0.03);
    }
}
