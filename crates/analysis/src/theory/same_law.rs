//! For tests that a quick way to draw something has the same law as the plain way.

use cofail_model::law::{Family, Gaussian, Law};

use super::point::Point;

pub const SAMPLES: usize = 20_000;
/// The critical value of the two-sample Kolmogorov-Smirnov test, at a level of one in a million.
const CRITICAL_VALUE: f64 = 2.7;

/// Laws whose sums are hard to draw: heavy tails first, and then light tails, cuts at zero and lumps.
pub fn awkward_laws() -> Vec<Law> {
    let heavy =
        [Family::pareto(1.0, 1.2), Family::pareto(1.0, 4.0), Family::lognormal(1.0, 6.0), Family::weibull(1.0, 0.4)];
    heavy.into_iter().map(Law::from).chain(light_tailed_laws()).collect()
}

pub fn light_tailed_laws() -> Vec<Law> {
    let cut = vec![Gaussian { weight: 0.98, mean: 1.0, sd: 0.7 }, Gaussian { weight: 0.02, mean: 60.0, sd: 1.0 }];
    let lumps = [1.0, 10.0].map(|mean| Gaussian { weight: 0.5, mean, sd: 0.01 });
    let families = [
        Family::weibull(1.0, 9.0),
        Family::gumbel(1.0, 1.0),
        Family::Gamma { scale: 2.0, shape: 0.5 },
        Family::Mixture(cut),
        Family::Mixture(lumps.into()),
        Family::Empirical(vec![0.5, 1.0, 4.0]),
    ];
    families.map(Law::from).into()
}

/// Whether `SAMPLES` draws of each pass the two-sample Kolmogorov-Smirnov test.
pub fn same_law(point: &mut Point, first: impl Fn(&mut Point) -> f64, second: impl Fn(&mut Point) -> f64) -> bool {
    struct Step {
        at: f64,
        /// What the draw adds to the first's count less the second's.
        by: i32,
    }

    let mut steps = Vec::new();
    for _ in 0..SAMPLES {
        steps.push(Step { at: first(point), by: 1 });
        steps.push(Step { at: second(point), by: -1 });
    }
    steps.sort_by(|a, b| a.at.total_cmp(&b.at));

    let mut difference = 0;
    let mut greatest = 0;
    for equal in steps.chunk_by(|a, b| a.at == b.at) {
        difference += equal.iter().map(|step| step.by).sum::<i32>();
        greatest = greatest.max(difference.abs());
    }
    f64::from(greatest) < CRITICAL_VALUE * (2.0 * SAMPLES as f64).sqrt()
}
