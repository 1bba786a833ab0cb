use cofail_model::draws::Draws;
use cofail_model::law::{Family, Gaussian, Law};

use super::*;

/// Draws from `law`, each cut short by an exponential time of the law's mean times `patience`.
fn sample(law: &Law, patience: f64) -> Sample {
    let mut rng = Draws::new(3, 0).service(0);
    let limit = Law::from(Family::Exponential { mean: patience * law.mean() });
    let mut exact = Vec::new();
    let mut censored = Vec::new();
    for _ in 0..20_000 {
        let time = law.sample(&mut rng);
        let cut = limit.sample(&mut rng);
        if time <= cut { exact.push(time) } else { censored.push(cut) }
    }
    Sample::new(exact, censored)
}

#[test]
fn each_family_is_recovered_and_ranked_first_with_and_without_censoring() {
    let parts = vec![Gaussian { weight: 0.4, mean: 50.0, sd: 20.0 }, Gaussian { weight: 0.6, mean: 200.0, sd: 30.0 }];
    for (name, family) in [
        ("weibull", Family::weibull(100.0, 0.6)),
        ("lognormal", Family::lognormal(100.0, 200.0)),
        ("gamma", Family::Gamma { scale: 300.0, shape: 0.3 }),
        ("pareto", Family::pareto(100.0, 2.5)),
        ("gumbel", Family::gumbel(100.0, 50.0)),
        ("mixture", Family::Mixture(parts)),
    ] {
        let truth = Law::from(family);
        for patience in [1e9, 2.0] {
            let first = rank(&sample(&truth, patience), &Kind::all(), Priority::Shape).remove(0);
            let gap = [0.1, 0.5, 0.9].map(|p| (first.law.cdf(truth.quantile(p)) - p).abs());
            assert!(first.name.starts_with(name) && gap.iter().all(|&gap| gap < 0.015), "{truth:?}: {first:?}");
        }
    }
}

#[test]
fn the_distance_is_the_largest_gap_from_kaplan_meier() {
    let sample = Sample::new(vec![1.0, 3.0, 3.0, 0.0], vec![2.0, 4.0]);
    let steps: Vec<f64> = sample.steps.iter().map(|step| (step.share * 15.0).round()).collect();
    assert_eq!(steps, [3.0, 11.0]);
    let law = Law::from(Family::Exponential { mean: 1.0 });
    assert!((sample.distance(&law) - (law.cdf(3.0) - 0.2)).abs() < 1e-12);
}

#[test]
fn small_and_degenerate_samples_get_a_plain_law_or_none() {
    let best = |times: &[f64]| best(&Sample::exact(times.to_vec()), &Kind::all()).map(|law| law.family().clone());
    assert_eq!(best(&[]), None);
    assert_eq!(best(&[2.0; 50]), Some(Family::Fixed(2.0)));
    assert_eq!(best(&[1.0, 5.0]), Some(Family::Exponential { mean: 3.0 }));
}
