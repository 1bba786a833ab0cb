//! Ranked fits as JSON, rows and a plot.

use anyhow::Result;
use cofail_model::law::Family;
use cofail_model::scenario::write_law;
use cofail_report::canvas::{INK, colour};
use cofail_report::page::Page;
use cofail_report::plot::{Mark, Plot, tick};
use cofail_text as text;
use cofail_text::{number, row, significant, time};
use cofail_traces::fit::{self, Fit, Kind, Sample};
use maud::Markup;
use serde_json::{Value, json};

const PLOTTED_LAWS: usize = 4;
const PLOTTED_POINTS: usize = 150;

pub struct Ranking {
    pub sample: Sample,
    pub fits: Vec<Fit>,
}

/// A family's own parameters, as JSON in seconds and in words.
fn parameters(family: &Family) -> (Value, String) {
    match *family {
        Family::Weibull { scale, shape } | Family::Gamma { scale, shape } | Family::Pareto { scale, shape } => {
            (json!({ "shape": shape, "scale": scale }), format!("shape {}, scale {}", number(shape), time(scale)))
        }
        Family::Lognormal { mu, sigma } => {
            (json!({ "mu": mu, "sigma": sigma }), format!("median {}, sigma {}", time(mu.exp()), number(sigma)))
        }
        Family::Gumbel { location, scale } => (
            json!({ "location": location, "scale": scale }),
            format!("location {} s, scale {}", number(location), time(scale)),
        ),
        Family::Mixture(ref parts) => {
            let components: Vec<Value> =
                parts.iter().map(|part| json!({ "weight": part.weight, "mean": part.mean, "sd": part.sd })).collect();
            (
                json!({ "components": components }),
                format!(
                    "{} s",
                    parts
                        .iter()
                        .map(|part| format!("{}±{}", tick(significant(part.mean, 2)), tick(significant(part.sd, 2))))
                        .collect::<Vec<_>>()
                        .join(", ")
                ),
            )
        }
        Family::Exponential { mean } | Family::Fixed(mean) => (json!({}), format!("mean {}", time(mean))),
        Family::Empirical(_) => (json!({}), String::new()),
    }
}

impl Ranking {
    pub fn of(sample: Sample) -> Self {
        Self { fits: fit::rank(&sample, &Kind::all()), sample }
    }

    /// The best fit that a scenario can take, as it would spell it.
    pub fn usable(&self) -> Option<String> {
        self.fits.iter().find(|fit| fit::is_usable(&fit.law)).map(|fit| write_law(&fit.law))
    }

    pub fn json(&self) -> Value {
        let mut object = json!({ "samples": self.sample.count() as u64, "best": self.fits.first().map(|fit| &fit.name), "law": self.usable() });
        for Fit { name, law, aic, ks, .. } in &self.fits {
            let entry = &mut object[name];
            *entry = parameters(law.family()).0;
            (entry["mean"], entry["aic"], entry["ks"]) = (json!(law.mean()), json!(aic), json!(ks));
        }
        object
    }

    pub fn rows(&self) -> Vec<Vec<String>> {
        let ks_rank = |fit: &Fit| 1 + self.fits.iter().filter(|other| other.ks < fit.ks).count();
        let line = |fit: &Fit| {
            row![
                fit.name,
                parameters(fit.law.family()).1,
                format!("{:.0}", fit.aic - self.fits[0].aic),
                format!("{:.3} (#{})", fit.ks, ks_rank(fit))
            ]
        };
        std::iter::once(row!["law", "parameters", "AIC above the best", "KS"])
            .chain(self.fits.iter().map(line))
            .collect()
    }

    /// One row of a table that compares several samples.
    pub fn brief(&self, label: &str) -> Vec<String> {
        let mean = (self.sample.count() > 0.0).then(|| self.sample.moments(|x| x).0);
        row![label, self.sample.count(), text::or_dash(mean, time), self.usable().unwrap_or_default()]
    }

    pub fn figure(&self, page: &Page, name: &str, title: &str) -> Result<Markup> {
        let steps = &self.sample.steps;
        let (first, last) = (steps.first().map_or(1.0, |step| step.0), steps.last().map_or(1.0, |step| step.0));
        let times =
            || (0..=PLOTTED_POINTS).map(|point| first * (last / first).powf(point as f64 / PLOTTED_POINTS as f64));
        let seen = |time: f64| {
            steps[..steps.partition_point(|step| step.0 <= time * (1.0 + 1e-9))].last().map_or(0.0, |step| step.1)
        };
        let mut plot =
            Plot { log_x: true, y_range: Some(0.0..1.01), ..Plot::new("seconds", "share that is no longer") };
        plot = plot.with("data", INK, Mark::Line(times().map(|time| (time, seen(time))).collect()));
        for (index, fit) in self.fits.iter().take(PLOTTED_LAWS).enumerate() {
            plot = plot.with(
                &fit.name,
                colour(index),
                Mark::Dashed(times().map(|time| (time, fit.law.cdf(time))).collect()),
            );
        }
        page.figure(name, title, "The data against the laws with the best AIC.", plot.svg()?)
    }
}
