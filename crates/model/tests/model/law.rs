use cofail_model::draws::Draws;
use cofail_model::law::{Family, Gaussian, Law, Piecewise, Stretch};
use cofail_model::scenario::{Scenario, write_law};

const SAMPLES: usize = 200_000;

fn samples(law: &Law) -> Vec<f64> {
    let mut rng = Draws::new(7, 0).service(0);
    (0..SAMPLES).map(|_| law.sample(&mut rng)).collect()
}

fn mean_and_sd(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (mean, (values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt())
}

fn in_steps() -> Family {
    let stretches = [(0.0, 2.0), (0.5, 40.0), (6.0, 5.0)].map(|(start, mean)| Stretch { start, mean });
    Family::Piecewise(Piecewise(stretches.into()))
}

#[test]
fn samples_follow_the_mean_the_cdf_the_tail_and_the_quantiles() {
    let parts = vec![Gaussian { weight: 0.3, mean: 1.0, sd: 2.0 }, Gaussian { weight: 0.7, mean: 9.0, sd: 1.0 }];
    let families = [
        Family::Exponential { mean: 3.0 },
        Family::lognormal(3.0, 2.0),
        Family::pareto(3.0, 4.0),
        Family::weibull(3.0, 0.7),
        Family::Gamma { scale: 6.0, shape: 0.5 },
        Family::gumbel(3.0, 4.0),
        Family::Mixture(parts),
        in_steps(),
    ];
    for law in families.map(Law::from) {
        let values = samples(&law);
        let (mean, sd) = mean_and_sd(&values);
        assert!((mean - law.mean()).abs() < 5.0 * sd / (SAMPLES as f64).sqrt(), "{law:?}: {mean}");
        for p in [0.01, 0.3, 0.5, 0.9, 0.999] {
            let time = law.quantile(p);
            let share = values.iter().filter(|&&x| x <= time).count() as f64 / SAMPLES as f64;
            let (excess, spread) = mean_and_sd(&values.iter().map(|x| (x - time).max(0.0)).collect::<Vec<_>>());
            assert!((law.excess(time) - excess).abs() < 5.0 * spread / (SAMPLES as f64).sqrt(), "{law:?} at {p}");
            assert!((law.survival(time) - (1.0 - p)).abs() < 1e-8, "{law:?} at {p}");
            assert!((law.cdf(time) - p).abs() < 1e-8, "{law:?} at {p}");
            assert!((share - p).abs() < 5.0 * (p * (1.0 - p) / SAMPLES as f64).sqrt(), "{law:?} at {p}");
        }
    }
}

#[test]
fn a_law_given_by_its_sd_has_that_sd() {
    let families = [
        Family::lognormal(10.0, 2.0),
        Family::pareto(10.0, Family::pareto_shape(10.0, 2.0)),
        Family::weibull(10.0, Family::weibull_shape(10.0, 2.0)),
        Family::gumbel(10.0, 2.0),
    ];
    for law in families.map(Law::from) {
        let (_, sd) = mean_and_sd(&samples(&law));
        assert!((law.mean() - 10.0).abs() < 1e-9 && (sd - 2.0).abs() < 0.1, "{law:?}: {sd}");
    }
}

#[test]
fn an_empirical_law_steps_at_its_samples() {
    let law = Law::from(Family::Empirical(vec![1.0, 2.0, 2.0, 7.0]));
    assert_eq!([0.9, 1.0, 2.0, 7.0].map(|time| law.cdf(time)), [0.0, 0.25, 0.75, 1.0]);
    assert_eq!([0.0, 0.25, 0.74, 0.99].map(|p| law.quantile(p)), [1.0, 2.0, 2.0, 7.0]);
    assert_eq!(law.mean(), 3.0);
}

#[test]
fn a_piecewise_law_reads_back_and_is_only_for_failures() {
    let law = Law::from(in_steps());
    assert!((law.cdf(7.0) - (1.0 - f64::exp(-(0.25 + 5.5 / 40.0 + 0.2)))).abs() < 1e-12);

    let read = |laws: String| Scenario::from_text(&format!("tasks = 1\nnodes = [{{ names = 'a', {laws} }}]"));
    let failing = |law: &str| read(format!("service = {{ law = 'fixed', mean = 1 }}, failure = {law}"));
    assert_eq!(failing(&write_law(&law)).unwrap().nodes[0].failure.as_deref(), Some(&law));
    for (result, complaint) in [
        (read(format!("service = {}", write_law(&law))), "is for failures"),
        (failing("{ law = 'piecewise', breaks = [2, 2], means = [1, 1, 1] }"), "ascending"),
        (failing("{ law = 'piecewise', breaks = [2], means = [1] }"), "needs 2 times"),
    ] {
        assert!(result.err().unwrap().to_string().contains(complaint), "{complaint}");
    }
}
