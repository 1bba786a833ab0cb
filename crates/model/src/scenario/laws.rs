//! Reads `{ law = …, mean = …, … }`.

use std::f64::consts::PI;

use statrs::consts::EULER_MASCHERONI;

use super::document::Result;
use super::field::{Field, Table};
use crate::Seconds;
use crate::law::{Family, Gaussian, Law};

const MAX_COMPONENTS: usize = 64;

/// Reads a family's keys. The second argument is the mean to assume where none is given.
type Reader = fn(Table, Option<Seconds>) -> Result<Family>;

const FAMILIES: [(&str, (&[&str], Reader)); 9] = [
    ("fixed", (&["law", "mean"], |law, unit| Ok(Family::Fixed(mean(law, unit)?)))),
    ("exponential", (&["law", "mean"], |law, unit| Ok(Family::Exponential { mean: mean(law, unit)? }))),
    ("lognormal", (&["law", "mean", "sd"], |law, unit| Ok(Family::lognormal(mean(law, unit)?, sd(law)?)))),
    ("pareto", (&["law", "mean", "sd", "shape"], pareto)),
    ("weibull", (&["law", "mean", "sd", "shape"], weibull)),
    ("gamma", (&["law", "mean", "sd", "shape"], gamma)),
    ("gumbel", (&["law", "mean", "sd"], |law, unit| Ok(Family::gumbel(mean(law, unit)?, sd(law)?)))),
    ("mixture", (&["law", "components"], mixture)),
    ("empirical", (&["law", "samples"], empirical)),
];

pub fn law(field: Field) -> Result<Law> {
    read(field, None)
}

pub fn jitter(field: Field) -> Result<Law> {
    let law = read(field, Some(1.0))?;
    if (law.mean() - 1.0).abs() > 1e-3 {
        let cause = format!("`jitter` must have a mean of 1, not {:.4}", law.mean());
        return Err(field.problem(cause).help("scale `latency` and `per_task` instead"));
    }
    Ok(law)
}

fn read(field: Field, default_mean: Option<Seconds>) -> Result<Law> {
    if !field.is_table() {
        return Err(field.expected("a law").help("for example { law = \"exponential\", mean = 2 }"));
    }
    let any = field.table(&["law", "mean", "sd", "shape", "components", "samples"])?;
    let (keys, reader) = any.require("law")?.choice(&FAMILIES)?;
    let law = Law::from(reader(field.table(keys)?, default_mean)?);
    if !(law.mean().is_finite() && law.mean() > 0.0) {
        return Err(field.problem(format!("the law of `{}` has no finite, positive mean", field.key)));
    }
    Ok(law)
}

fn mean(law: Table, default: Option<Seconds>) -> Result<Seconds> {
    match default {
        Some(default) => law.or("mean", default, Field::positive_time),
        None => law.require("mean")?.positive_time(),
    }
}

fn sd(law: Table) -> Result<Seconds> {
    law.require("sd")?.positive_time()
}

/// The mean, and the shape as given or as `from_sd` derives it.
fn mean_and_shape(law: Table, unit: Option<Seconds>, from_sd: fn(Seconds, Seconds) -> f64) -> Result<(Seconds, f64)> {
    let mean = mean(law, unit)?;
    let in_range = |shape: f64| (0.01..=1e6).contains(&shape);
    let shape = match (law.get("sd").filter(|f| !f.is_none()), law.get("shape").filter(|f| !f.is_none())) {
        (None, Some(shape)) => shape.number("a number from 0.01 to 1e6", in_range)?,
        (Some(sd), None) => {
            Some(from_sd(mean, sd.positive_time()?)).filter(|&shape| in_range(shape)).ok_or_else(|| {
                sd.problem("`sd` is too far from `mean` for this law").help("for no spread, use law = \"fixed\"")
            })?
        }
        _ => {
            let cause = format!("the law of `{}` needs either `sd` or `shape`", law.field.key);
            return Err(law.field.problem(cause).help("give exactly one of the two"));
        }
    };
    Ok((mean, shape))
}

fn pareto(law: Table, unit: Option<Seconds>) -> Result<Family> {
    let (mean, shape) = mean_and_shape(law, unit, Family::pareto_shape)?;
    if shape <= 1.0 {
        let cause = format!("a Pareto law of shape {shape} has no finite mean");
        return Err(law.require("shape")?.problem(cause).help("use a shape above 1"));
    }
    Ok(Family::pareto(mean, shape))
}

fn weibull(law: Table, unit: Option<Seconds>) -> Result<Family> {
    mean_and_shape(law, unit, Family::weibull_shape).map(|(mean, shape)| Family::weibull(mean, shape))
}

fn gamma(law: Table, unit: Option<Seconds>) -> Result<Family> {
    let (mean, shape) = mean_and_shape(law, unit, |mean, sd| (mean / sd).powi(2))?;
    Ok(Family::Gamma { scale: mean / shape, shape })
}

fn mixture(law: Table, _: Option<Seconds>) -> Result<Family> {
    let list = law.require("components")?;
    let component = |field: Field| {
        let part = field.table(&["weight", "mean", "sd"])?;
        let weight = part.require("weight")?.probability()?;
        Ok(Gaussian { weight, mean: part.require("mean")?.time()?, sd: sd(part)? })
    };
    let parts: Vec<Gaussian> = list.items().map(component).collect::<Result<_>>()?;
    let total: f64 = parts.iter().map(|part| part.weight).sum();
    if (total - 1.0).abs() > 1e-3 {
        return Err(list.problem(format!("the weights of `components` sum to {total}")).help("make them sum to 1"));
    }
    if parts.len() > MAX_COMPONENTS {
        return Err(list.problem(format!("a mixture may not exceed the limit of {MAX_COMPONENTS} components")));
    }
    Ok(Family::Mixture(parts.into_iter().map(|part| Gaussian { weight: part.weight / total, ..part }).collect()))
}

fn empirical(law: Table, _: Option<Seconds>) -> Result<Family> {
    let mut samples: Vec<Seconds> = law.require("samples")?.items().map(Field::positive_time).collect::<Result<_>>()?;
    samples.sort_by(f64::total_cmp);
    Ok(Family::Empirical(samples))
}

/// A law as a scenario spells it, to six digits.
pub fn write(law: &Law) -> String {
    let short = |x: f64| format!("{:?}", format!("{x:.5e}").parse().unwrap_or(x));
    let list = |items: Vec<String>| items.join(", ");
    let (name, mean, spread) = match *law.family() {
        Family::Fixed(mean) => ("fixed", mean, None),
        Family::Exponential { mean } => ("exponential", mean, None),
        Family::Lognormal { sigma, .. } => {
            ("lognormal", law.mean(), Some(("sd", law.mean() * (sigma * sigma).exp_m1().sqrt())))
        }
        Family::Pareto { shape, .. } => ("pareto", law.mean(), Some(("shape", shape))),
        Family::Weibull { shape, .. } => ("weibull", law.mean(), Some(("shape", shape))),
        Family::Gamma { shape, .. } => ("gamma", law.mean(), Some(("shape", shape))),
        Family::Gumbel { location, scale } => {
            ("gumbel", location + EULER_MASCHERONI * scale, Some(("sd", scale * PI / 6f64.sqrt())))
        }
        Family::Mixture(ref parts) => {
            let part = |p: &Gaussian| {
                format!("{{ weight = {}, mean = {}, sd = {} }}", short(p.weight), short(p.mean), short(p.sd))
            };
            return format!("{{ law = \"mixture\", components = [{}] }}", list(parts.iter().map(part).collect()));
        }
        Family::Empirical(ref samples) => {
            return format!(
                "{{ law = \"empirical\", samples = [{}] }}",
                list(samples.iter().copied().map(short).collect())
            );
        }
    };
    let spread = spread.map(|(key, value)| format!(", {key} = {}", short(value))).unwrap_or_default();
    format!("{{ law = \"{name}\", mean = {}{spread} }}", short(mean))
}
