//! Which law is offered, and how often its intervals hold the truth.

use cofail_fit::{Fit, Flaw, Kind, Priority, Sample, best, best_service, intervals, rank};
use cofail_model::draws::Draws;
use cofail_model::law::{Family, Gaussian, Law};

const EXPONENTIAL: Family = Family::Exponential { mean: 1000.0 };

fn draws(family: &Family, count: usize, seed: u64) -> Vec<f64> {
    let (law, mut rng) = (Law::from(family.clone()), Draws::new(seed, 0).service(0));
    (0..count).map(|_| law.sample(&mut rng)).collect()
}

/// Watched only up to `limit`.
fn censored(times: Vec<f64>, limit: f64) -> Sample {
    let (exact, longer): (Vec<f64>, Vec<f64>) = times.into_iter().partition(|&time| time <= limit);
    Sample::new(exact, vec![limit; longer.len()])
}

fn ranked(times: Vec<f64>) -> Vec<Fit> {
    rank(&Sample::exact(times), &Kind::all(), Priority::Mean)
}

fn flaw_of(fits: &[Fit], name: &str) -> Option<Flaw> {
    fits.iter().find(|fit| fit.name == name).unwrap().flaw
}

fn share_called_exponential(family: &Family, count: usize) -> f64 {
    (0..200).filter(|&seed| ranked(draws(family, count, seed))[0].name == "exponential").count() as f64 / 200.0
}

#[test]
fn few_exponential_draws_are_called_exponential() {
    for count in [8, 12, 25, 50] {
        let share = share_called_exponential(&EXPONENTIAL, count);
        assert!(share >= 0.9, "{count}: {share}");
    }
}

#[test]
fn a_clear_shape_is_found_in_few_draws() {
    for (family, count) in [(Family::weibull(50.0, 0.5), 30), (Family::Gamma { scale: 5.0, shape: 10.0 }, 10)] {
        let share = share_called_exponential(&family, count);
        assert!(share <= 0.1, "{family:?}: {share}");
    }
}

#[test]
fn a_handful_of_nearly_equal_times_is_not_exponential() {
    let law = best_service(&Sample::exact(vec![3600.0, 3605.0, 3590.0, 3611.0])).unwrap();
    assert!(law.cdf(3500.0) < 0.01 && law.cdf(3700.0) > 0.99, "{law:?}");
}

#[test]
fn equal_times_are_a_fixed_time_and_keep_their_exponential_fit() {
    let names: Vec<String> = ranked(vec![60.0; 5]).into_iter().map(|fit| fit.name).collect();
    assert_eq!(names, ["fixed", "exponential"]);
}

#[test]
fn a_mixture_on_a_time_limit_is_never_the_best() {
    for overrun in [0, 30] {
        let times = draws(&Family::Gamma { scale: 8000.0, shape: 9.0 }, 600, 1).into_iter().enumerate();
        let limited = times.map(|(job, time)| time.round().min((86_400 + job % (overrun + 1)) as f64));
        let fits = ranked(limited.collect());
        assert!(matches!(flaw_of(&fits, "mixture-3"), Some(Flaw::Collapsed(at)) if (at - 86_400.0).abs() < 60.0));
        assert!(fits[0].flaw.is_none() && !fits[0].name.starts_with("mixture"), "{:?}", fits[0]);
    }
}

#[test]
fn a_mixture_with_weight_below_zero_is_never_the_best() {
    let parts = vec![Gaussian { weight: 0.5, mean: 0.0, sd: 20.0 }, Gaussian { weight: 0.5, mean: 200.0, sd: 30.0 }];
    let fits = ranked(draws(&Family::Mixture(parts), 1000, 1));
    assert!(matches!(flaw_of(&fits, "mixture-2"), Some(Flaw::BelowZero(share)) if share > 0.1));
    if let Family::Mixture(parts) = fits[0].law.family() {
        assert!(parts.iter().all(|part| part.mean > part.sd), "{parts:?}");
    }
}

#[test]
fn a_pareto_law_on_tied_minima_is_never_the_best() {
    let times: Vec<f64> = draws(&Family::Exponential { mean: 60.0 }, 50, 1).iter().map(|time| time.max(60.0)).collect();
    assert_eq!(flaw_of(&ranked(times.clone()), "pareto"), Some(Flaw::TiedMinimum));
    assert!(!matches!(best(&Sample::exact(times), &Kind::all()).unwrap().family(), Family::Pareto { .. }));
}

#[test]
fn a_law_of_service_keeps_the_mean() {
    let times = draws(&Family::Lognormal { mu: 5.0, sigma: 2.5 }, 3000, 1);
    let sample = Sample::exact(times.into_iter().filter(|&time| time < 20_000.0).collect());
    let fits = rank(&sample, &Kind::all(), Priority::Mean);
    assert_eq!((fits[0].name.as_str(), flaw_of(&fits, "lognormal")), ("lognormal-same-mean", Some(Flaw::WrongMean)));
    assert!((fits[0].law.mean() / sample.moments().mean - 1.0).abs() < 1e-9);
}

#[test]
fn slices_keep_the_mean() {
    assert_eq!(Sample::exact(vec![1.0, 1.0, 4.0]).slice_means(2), [1.0, 3.0]);
}

#[test]
fn the_exponential_interval_is_that_of_the_tables() {
    // χ² with 20 degrees of freedom lies between 9.591 and 34.170.
    let sample = Sample::exact((1..=10).map(f64::from).collect());
    let mean = intervals(&sample, &rank(&sample, &[Kind::Exponential], Priority::Shape)[0])[0];
    assert!((mean.low - 110.0 / 34.170).abs() < 1e-3 && (mean.high - 110.0 / 9.591).abs() < 1e-3, "{mean:?}");
}

#[test]
fn intervals_hold_the_truth_19_times_in_20_with_and_without_censoring() {
    const SAMPLES: u64 = 300;
    for (kind, family, truths) in [
        (Kind::Exponential, EXPONENTIAL, &[1000.0][..]),
        (Kind::Weibull, Family::Weibull { scale: 500.0, shape: 0.6 }, &[0.6, 500.0]),
        (Kind::Gamma, Family::Gamma { scale: 2.0, shape: 40.0 }, &[40.0, 2.0]),
        (Kind::Lognormal, Family::Lognormal { mu: 4.0, sigma: 1.5 }, &[4.0, 1.5]),
        (Kind::Pareto, Family::Pareto { scale: 10.0, shape: 2.5 }, &[2.5, 10.0]),
        (Kind::Gumbel, Family::Gumbel { location: 100.0, scale: 10.0 }, &[100.0, 10.0]),
    ] {
        for (count, limit) in [(10, f64::INFINITY), (30, Law::from(family.clone()).quantile(0.7))] {
            let mut held = vec![0.0; truths.len()];
            for seed in 0..SAMPLES {
                let sample = censored(draws(&family, count, seed), limit);
                let found = intervals(&sample, &rank(&sample, &[kind], Priority::Shape)[0]);
                assert_eq!(found.len(), truths.len(), "{kind:?}, seed {seed}");
                for ((interval, truth), held) in found.iter().zip(truths).zip(&mut held) {
                    *held += f64::from((interval.low..=interval.high).contains(truth)) / SAMPLES as f64;
                }
            }
            assert!(held.iter().all(|share| (0.91..0.99).contains(share)), "{kind:?}, {count}: {held:?}");
        }
    }
}
