//! Reads and writes `{ law = …, mean = …, … }`.

use std::f64::consts::PI;
use std::ops::RangeInclusive;

use cofail_document::{Field, Result, Table};
use statrs::consts::EULER_MASCHERONI;

use crate::law::{Family, Gaussian, Law, Piecewise, Stretch};
use crate::time::Seconds;

const MAX_COMPONENTS: usize = 64;
const MAX_STRETCHES: usize = 256;
const SHAPES: RangeInclusive<f64> = 0.01..=1e6;
/// How far a number that should be 1 may be off, so that a third can be written 0.333.
const TOLERANCE: f64 = 1e-3;

/// How a scenario spells one family.
#[derive(Clone, Copy)]
struct Spelling {
    name: &'static str,
    /// Its keys, beside `law`.
    keys: &'static [&'static str],
    read: fn(Parameters) -> Result<Family>,
}

const SPELLINGS: &[Spelling] = &[
    Spelling { name: "fixed", keys: &["mean"], read: |it| Ok(Family::Fixed(it.mean()?)) },
    Spelling { name: "exponential", keys: &["mean"], read: |it| Ok(Family::Exponential { mean: it.mean()? }) },
    Spelling { name: "lognormal", keys: &["mean", "sd"], read: |it| Ok(Family::lognormal(it.mean()?, it.sd()?)) },
    Spelling { name: "pareto", keys: &["mean", "sd", "shape"], read: pareto },
    Spelling { name: "weibull", keys: &["mean", "sd", "shape"], read: weibull },
    Spelling { name: "gamma", keys: &["mean", "sd", "shape"], read: gamma },
    Spelling { name: "gumbel", keys: &["mean", "sd"], read: |it| Ok(Family::gumbel(it.mean()?, it.sd()?)) },
    Spelling { name: "mixture", keys: &["components"], read: mixture },
    Spelling { name: "empirical", keys: &["samples"], read: empirical },
    Spelling { name: "piecewise", keys: &["breaks", "means"], read: piecewise },
];

/// The law of the time at which a node fails or a group is struck.
pub fn failure(field: Field) -> Result<Law> {
    read(field, None)
}

/// Unlike any other, a repair may take no time.
pub fn repair(field: Field) -> Result<Law> {
    let is_zero = |time: Field| time.time().is_ok_and(|seconds| seconds == 0.0);
    let (spelling, table) = spelling(field)?;
    if table.get("mean").is_some_and(is_zero) {
        return Ok(Family::Fixed(0.0).into());
    }
    match table.get("samples") {
        Some(list) if list.items().next().is_some() => Ok(samples(list, Field::time)?.into()),
        _ => with_positive_mean(spelling, Parameters { table, default_mean: None }),
    }
}

pub fn service(field: Field) -> Result<Law> {
    summable(field, None)
}

/// A law whose mean is 1, which it need not state.
pub fn jitter(field: Field) -> Result<Law> {
    let law = summable(field, Some(1.0))?;
    if (law.mean() - 1.0).abs() > TOLERANCE {
        let cause = format!("`jitter` must have a mean of 1, not {:.4}", law.mean());
        return Err(field.problem(cause).help("scale `latency` and `per_task` instead"));
    }
    Ok(law)
}

fn summable(field: Field, default_mean: Option<Seconds>) -> Result<Law> {
    let law = read(field, default_mean)?;
    if matches!(law.family(), Family::Piecewise(_)) {
        let cause = format!("a piecewise law is for failures, not for `{}`", field.key);
        return Err(field.problem(cause).help("use \"mixture\" or \"empirical\""));
    }
    Ok(law)
}

fn read(field: Field, default_mean: Option<Seconds>) -> Result<Law> {
    let (spelling, table) = spelling(field)?;
    with_positive_mean(spelling, Parameters { table, default_mean })
}

/// The family that `field` names, and its table, which has no key of another.
fn spelling(field: Field) -> Result<(Spelling, Table)> {
    if !field.is_table() {
        return Err(field.expected("a law").help("for example { law = \"exponential\", mean = 2 }"));
    }
    // A misspelt key is reported before a missing `law`, which it may be.
    let any_law = field.table(&keys_of(SPELLINGS))?;
    let by_name: Vec<(&str, Spelling)> = SPELLINGS.iter().map(|&spelling| (spelling.name, spelling)).collect();
    let spelling = any_law.require("law")?.choice(&by_name)?;
    Ok((spelling, field.table(&keys_of(&[spelling]))?))
}

fn with_positive_mean(spelling: Spelling, parameters: Parameters) -> Result<Law> {
    let field = parameters.table.field;
    let law = Law::from((spelling.read)(parameters)?);
    if !(law.mean().is_finite() && law.mean() > 0.0) {
        return Err(field.problem(format!("the law of `{}` has no finite, positive mean", field.key)));
    }
    Ok(law)
}

/// Every key that one of these families has, once.
fn keys_of(spellings: &[Spelling]) -> Vec<&'static str> {
    let mut keys = vec!["law"];
    for key in spellings.iter().flat_map(|spelling| spelling.keys) {
        if !keys.contains(key) {
            keys.push(key);
        }
    }
    keys
}

/// The table of one law.
#[derive(Clone, Copy)]
struct Parameters<'a> {
    table: Table<'a>,
    default_mean: Option<Seconds>,
}

impl Parameters<'_> {
    fn mean(self) -> Result<Seconds> {
        match self.default_mean {
            Some(default) => self.table.or("mean", default, Field::positive_time),
            None => self.table.require("mean")?.positive_time(),
        }
    }

    fn sd(self) -> Result<Seconds> {
        self.table.require("sd")?.positive_time()
    }

    /// The shape as it is given, or as `from_sd` derives it.
    fn shape(self, from_sd: impl Fn(Seconds) -> f64) -> Result<f64> {
        match (self.table.switched_on("sd"), self.table.switched_on("shape")) {
            (None, Some(shape)) => shape.number("a number from 0.01 to 1e6", |shape| SHAPES.contains(&shape)),
            (Some(sd), None) => {
                let shape = from_sd(sd.positive_time()?);
                if !SHAPES.contains(&shape) {
                    let problem = sd.problem("`sd` is too far from `mean` for this law");
                    return Err(problem.help("for no spread, use law = \"fixed\""));
                }
                Ok(shape)
            }
            _ => {
                let law = self.table.field;
                let cause = format!("the law of `{}` needs either `sd` or `shape`", law.key);
                Err(law.problem(cause).help("give exactly one of the two"))
            }
        }
    }
}

fn pareto(parameters: Parameters) -> Result<Family> {
    let mean = parameters.mean()?;
    let shape = parameters.shape(|sd| Family::pareto_shape(mean, sd))?;
    if shape <= 1.0 {
        let cause = format!("a Pareto law of shape {shape} has no finite mean");
        return Err(parameters.table.require("shape")?.problem(cause).help("use a shape above 1"));
    }
    Ok(Family::pareto(mean, shape))
}

fn weibull(parameters: Parameters) -> Result<Family> {
    let mean = parameters.mean()?;
    let shape = parameters.shape(|sd| Family::weibull_shape(mean, sd))?;
    Ok(Family::weibull(mean, shape))
}

fn gamma(parameters: Parameters) -> Result<Family> {
    let mean = parameters.mean()?;
    let shape = parameters.shape(|sd| (mean / sd).powi(2))?;
    Ok(Family::Gamma { scale: mean / shape, shape })
}

fn mixture(parameters: Parameters) -> Result<Family> {
    let list = parameters.table.require("components")?;
    let parts: Vec<Gaussian> = list.items().map(component).collect::<Result<_>>()?;
    let total: f64 = parts.iter().map(|part| part.weight).sum();
    if (total - 1.0).abs() > TOLERANCE {
        return Err(list.problem(format!("the weights of `components` sum to {total}")).help("make them sum to 1"));
    }
    if parts.len() > MAX_COMPONENTS {
        return Err(list.problem(format!("a mixture may not exceed the limit of {MAX_COMPONENTS} components")));
    }
    Ok(Family::Mixture(parts.into_iter().map(|part| Gaussian { weight: part.weight / total, ..part }).collect()))
}

fn component(field: Field) -> Result<Gaussian> {
    let table = field.table(&["weight", "mean", "sd"])?;
    Ok(Gaussian {
        weight: table.require("weight")?.probability()?,
        mean: table.require("mean")?.time()?,
        sd: table.require("sd")?.positive_time()?,
    })
}

fn empirical(parameters: Parameters) -> Result<Family> {
    samples(parameters.table.require("samples")?, Field::positive_time)
}

fn samples<'a>(list: Field<'a>, read: fn(Field<'a>) -> Result<Seconds>) -> Result<Family> {
    let mut samples: Vec<Seconds> = list.items().map(read).collect::<Result<_>>()?;
    samples.sort_by(f64::total_cmp);
    Ok(Family::Empirical(samples))
}

fn piecewise(parameters: Parameters) -> Result<Family> {
    let mut starts = vec![0.0];
    for item in parameters.table.require("breaks")?.items() {
        let start = item.positive_time()?;
        if starts.last().is_some_and(|&last| start <= last) {
            return Err(item.problem("`breaks` is not in ascending order").help("list each time once, earliest first"));
        }
        if starts.len() == MAX_STRETCHES {
            return Err(item.problem(format!("a piecewise law may not exceed the limit of {MAX_STRETCHES} means")));
        }
        starts.push(start);
    }

    let list = parameters.table.require("means")?;
    let means: Vec<Seconds> = list.items().map(Field::positive_time).collect::<Result<_>>()?;
    if means.len() != starts.len() {
        let cause = format!("`means` needs {} times, and has {}", starts.len(), means.len());
        return Err(list.problem(cause).help("give one for before the first break, and one for after each"));
    }
    let stretches = starts.into_iter().zip(means).map(|(start, mean)| Stretch { start, mean });
    Ok(Family::Piecewise(Piecewise(stretches.collect())))
}

/// A law as a scenario spells it, to six digits.
pub fn write(law: &Law) -> String {
    let mean = law.mean();
    let (name, parameters) = match *law.family() {
        Family::Fixed(_) => ("fixed", numbers(&[("mean", mean)])),
        Family::Exponential { .. } => ("exponential", numbers(&[("mean", mean)])),
        Family::Lognormal { sigma, .. } => {
            let sd = mean * (sigma * sigma).exp_m1().sqrt();
            ("lognormal", numbers(&[("mean", mean), ("sd", sd)]))
        }
        Family::Pareto { shape, .. } => ("pareto", numbers(&[("mean", mean), ("shape", shape)])),
        Family::Weibull { shape, .. } => ("weibull", numbers(&[("mean", mean), ("shape", shape)])),
        Family::Gamma { shape, .. } => ("gamma", numbers(&[("mean", mean), ("shape", shape)])),
        Family::Gumbel { location, scale } => {
            let uncut_mean = location + EULER_MASCHERONI * scale;
            let uncut_sd = scale * PI / 6f64.sqrt();
            ("gumbel", numbers(&[("mean", uncut_mean), ("sd", uncut_sd)]))
        }
        Family::Mixture(ref parts) => {
            ("mixture", format!("components = [{}]", list(parts.iter().map(write_component))))
        }
        Family::Empirical(ref samples) => {
            ("empirical", format!("samples = [{}]", list(samples.iter().copied().map(six_digits))))
        }
        Family::Piecewise(Piecewise(ref stretches)) => {
            let breaks = list(stretches.iter().skip(1).map(|stretch| six_digits(stretch.start)));
            let means = list(stretches.iter().map(|stretch| six_digits(stretch.mean)));
            ("piecewise", format!("breaks = [{breaks}], means = [{means}]"))
        }
    };
    format!("{{ law = \"{name}\", {parameters} }}")
}

fn write_component(&Gaussian { weight, mean, sd }: &Gaussian) -> String {
    format!("{{ {} }}", numbers(&[("weight", weight), ("mean", mean), ("sd", sd)]))
}

/// `key = number, key = number`.
fn numbers(entries: &[(&str, f64)]) -> String {
    list(entries.iter().map(|&(key, number)| format!("{key} = {}", six_digits(number))))
}

fn list(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

/// `Debug` writes a whole number as `2.0`, which TOML reads as a float however large it is.
fn six_digits(number: f64) -> String {
    format!("{:?}", cofail_text::significant(number, 6))
}
