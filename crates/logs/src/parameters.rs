//! A fitted law's parameters and their intervals, as JSON and in words.

use cofail_fit::Interval;
use cofail_model::law::{Family, Gaussian};
use cofail_report::plot::tick;
use cofail_text::{number, significant, time};
use serde_json::{Value, json};

/// A family's own parameters, with times in seconds.
pub fn json(family: &Family) -> Value {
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

pub fn in_words(family: &Family) -> String {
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

pub fn intervals_json(intervals: &[Interval]) -> Value {
    intervals.iter().map(|interval| (interval.parameter, json!([interval.low, interval.high]))).collect()
}

pub fn intervals_in_words(intervals: &[Interval]) -> String {
    intervals.iter().map(interval_in_words).collect::<Vec<_>>().join(", ")
}

fn interval_in_words(&Interval { parameter, low, high }: &Interval) -> String {
    match parameter {
        "shape" | "sigma" => format!("{parameter} {} to {}", number(low), number(high)),
        "mu" => format!("median {} to {}", time(low.exp()), time(high.exp())),
        "location" => format!("location {} to {} s", number(low), number(high)),
        _ => format!("{parameter} {} to {}", time(low), time(high)),
    }
}
