//! Ranked fits as JSON, rows and a plot.

use anyhow::Result;
use cofail_fit::{self as fit, Fit, Kind, Sample};
use cofail_model::Seconds;
use cofail_model::law::{Family, Gaussian};
use cofail_model::scenario::write_law;
use cofail_report::canvas::{INK, colour};
use cofail_report::page::Page;
use cofail_report::plot::{Mark, Plot, tick};
use cofail_text as text;
use cofail_text::{number, row, significant, time};
use maud::Markup;
use serde_json::{Value, json};

const PLOTTED_LAWS: usize = 4;
const PLOTTED_POINTS: usize = 150;
/// A plotted time that is this close to a step counts as on it, whatever the rounding of powers.
const ON_A_STEP: f64 = 1e-9;

pub struct Ranking {
    sample: Sample,
    /// The best first.
    fits: Vec<Fit>,
}

impl Ranking {
    pub fn of(sample: Sample) -> Self {
        Self { fits: fit::rank(&sample, &Kind::all()), sample }
    }

    pub fn is_empty(&self) -> bool {
        self.fits.is_empty()
    }

    /// The best fit that a scenario can take, as it would spell it.
    pub fn usable(&self) -> Option<String> {
        self.fits.iter().find(|fit| fit::is_usable(&fit.law)).map(|fit| write_law(&fit.law))
    }

    pub fn json(&self) -> Value {
        let best = self.fits.first().map(|fit| &fit.name);
        let mut object = json!({ "samples": self.sample.count() as u64, "best": best, "law": self.usable() });
        for fit in &self.fits {
            let mut entry = parameters_json(fit.law.family());
            entry["mean"] = fit.law.mean().into();
            entry["aic"] = fit.aic.into();
            entry["ks"] = fit.ks.into();
            object[&fit.name] = entry;
        }
        object
    }

    pub fn rows(&self) -> Vec<Vec<String>> {
        let mut rows = vec![row!["law", "parameters", "AIC above the best", "KS"]];
        for fit in &self.fits {
            let ks_rank = 1 + self.fits.iter().filter(|other| other.ks < fit.ks).count();
            let aic = format!("{:.0}", fit.aic - self.fits[0].aic);
            rows.push(row![
                fit.name,
                parameters_in_words(fit.law.family()),
                aic,
                format!("{:.3} (#{ks_rank})", fit.ks)
            ]);
        }
        rows
    }

    /// One row of a table that compares several samples.
    pub fn brief(&self, label: &str) -> Vec<String> {
        let mean = (self.sample.count() > 0.0).then(|| self.sample.moments().mean);
        row![label, self.sample.count(), text::or_dash(mean, time), self.usable().unwrap_or_default()]
    }

    pub fn figure(&self, page: &Page, name: &str, title: &str) -> Result<Markup> {
        let times = self.plotted_times();
        let seen = times.iter().map(|&time| (time, self.share_seen_by(time))).collect();
        let mut plot =
            Plot { log_x: true, y_range: Some(0.0..1.01), ..Plot::new("seconds", "share that is no longer") };
        plot = plot.with("data", INK, Mark::Line(seen));
        for (index, fit) in self.fits.iter().take(PLOTTED_LAWS).enumerate() {
            let fitted = times.iter().map(|&time| (time, fit.law.cdf(time))).collect();
            plot = plot.with(&fit.name, colour(index), Mark::Dashed(fitted));
        }
        page.figure(name, title, "The data against the laws with the best AIC.", plot.svg()?)
    }

    /// From the shortest duration to the longest, evenly on a logarithmic axis.
    fn plotted_times(&self) -> Vec<Seconds> {
        let first = self.sample.steps.first().map_or(1.0, |step| step.time);
        let last = self.sample.steps.last().map_or(1.0, |step| step.time);
        (0..=PLOTTED_POINTS).map(|point| first * (last / first).powf(point as f64 / PLOTTED_POINTS as f64)).collect()
    }

    fn share_seen_by(&self, time: Seconds) -> f64 {
        let steps = &self.sample.steps;
        let passed = steps.partition_point(|step| step.time <= time * (1.0 + ON_A_STEP));
        steps[..passed].last().map_or(0.0, |step| step.share)
    }
}

/// A family's own parameters, with times in seconds.
fn parameters_json(family: &Family) -> Value {
    match family {
        Family::Weibull { scale, shape } | Family::Gamma { scale, shape } | Family::Pareto { scale, shape } => {
            json!({ "shape": shape, "scale": scale })
        }
        Family::Lognormal { mu, sigma } => json!({ "mu": mu, "sigma": sigma }),
        Family::Gumbel { location, scale } => json!({ "location": location, "scale": scale }),
        Family::Mixture(parts) => {
            let components =
                parts.iter().map(|part| json!({ "weight": part.weight, "mean": part.mean, "sd": part.sd }));
            json!({ "components": components.collect::<Value>() })
        }
        _ => json!({}),
    }
}

fn parameters_in_words(family: &Family) -> String {
    match *family {
        Family::Weibull { scale, shape } | Family::Gamma { scale, shape } | Family::Pareto { scale, shape } => {
            format!("shape {}, scale {}", number(shape), time(scale))
        }
        Family::Lognormal { mu, sigma } => format!("median {}, sigma {}", time(mu.exp()), number(sigma)),
        Family::Gumbel { location, scale } => format!("location {} s, scale {}", number(location), time(scale)),
        Family::Mixture(ref parts) => {
            format!("{} s", parts.iter().map(component_in_words).collect::<Vec<_>>().join(", "))
        }
        Family::Exponential { mean } | Family::Fixed(mean) => format!("mean {}", time(mean)),
        _ => String::new(),
    }
}

fn component_in_words(part: &Gaussian) -> String {
    format!("{}±{}", tick(significant(part.mean, 2)), tick(significant(part.sd, 2)))
}
