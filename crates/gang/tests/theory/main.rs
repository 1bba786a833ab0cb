//! Theory of a gang against closed forms, outside answers and the simulator.

mod odd;

use std::ops::Range;
use std::path::Path;

use cofail_gang::simulator::Simulator;
use cofail_gang::theory;
use cofail_model::draws::Draws;
use cofail_model::scenario::Scenario;
use cofail_stats::{Moments, Theory, Z95};

const KEYS: [&str; 2] = ["makespan", "interruptions"];

fn built_in(name: &str, settings: &[&str]) -> Scenario {
    Scenario::load(Path::new(name), settings).unwrap()
}

fn predict(scenario: &Scenario) -> Result<Theory, String> {
    theory::predict(scenario, scenario.gang().unwrap())
}

fn mean(theory: &Theory, key: &str) -> f64 {
    theory.means.number(key).unwrap()
}

/// Both are shares of the simulated mean.
#[derive(Debug)]
struct Gap {
    size: f64,
    standard_error: f64,
}

/// For each of `KEYS` that theory gives, from trials with about so many `strikes` in all.
fn gaps(scenario: &Scenario, theory: &Theory, strikes: u64) -> Vec<Gap> {
    let simulator = Simulator::new(scenario, scenario.gang().unwrap());
    let (mut makespans, mut interruptions, mut spent) = (Moments::default(), Moments::default(), 0);
    while spent < strikes {
        let outcome = simulator.trial(Draws::new(1, makespans.count()));
        makespans.add(outcome.makespan().unwrap());
        interruptions.add(outcome.interruptions as f64);
        spent += outcome.strikes + 2;
    }
    let gap = |(key, moments): (&str, Moments)| {
        let simulated = moments.mean().unwrap();
        let [low, high] = moments.ci95_within(f64::MIN, f64::MAX).unwrap();
        let scale = simulated.max(f64::MIN_POSITIVE);
        let size = (theory.means.number(key)? - simulated).abs() / scale;
        Some(Gap { size, standard_error: (high - low) / 2.0 / Z95 / scale })
    };
    KEYS.into_iter().zip([makespans, interruptions]).filter_map(gap).collect()
}

#[test]
fn the_outside_answers_without_a_deadline_are_met() {
    #[derive(Debug, serde::Deserialize)]
    struct Row {
        scenario: String,
        set: Vec<String>,
        makespan: [f64; 2],
    }
    let rows: Vec<Row> = serde_json::from_str(include_str!("../simulator/expected.json")).unwrap();
    for row in rows {
        let settings: Vec<&str> = row.set.iter().map(String::as_str).collect();
        let scenario = built_in(row.scenario.trim_end_matches(".toml"), &settings);
        if scenario.deadline.is_some() || settings.contains(&"hazards.node.crews=1") {
            continue;
        }
        let theory = predict(&scenario).unwrap();
        let [expected, error] = row.makespan;
        let tolerance = if error == 0.0 { 1e-6 } else { 0.02 };
        assert!((mean(&theory, "makespan") / expected - 1.0).abs() < tolerance, "{theory:?} for {row:?}");
        assert_eq!((theory.exact, theory.assumes.is_none()), (error == 0.0, error == 0.0));
    }
}

#[test]
fn training_20_is_within_two_percent_at_any_offset() {
    for offset in ["gang.peer.offset=1", "gang.peer.offset=4", "gang.peer.offset=8"] {
        let scenario = built_in("training-20", &["deadline=none", offset]);
        let makespan = &gaps(&scenario, &predict(&scenario).unwrap(), 200_000)[0];
        assert!(makespan.size < 0.02, "{makespan:?} with {offset}");
    }
}

#[test]
fn what_is_called_exact_agrees_with_the_simulator() {
    let repair = "hazards.0.repair={law='lognormal',mean='2h',sd='3h'}";
    let cases: [&[&str]; 6] = [
        &["gang.work=150m", "gang.central.restore=1h"],
        &["gang.work=5h", "gang.central=none"],
        &["gang.work=9h", "gang.size=2", "hazards.0.per=3", "hazards.0.hit=0.4"],
        &["gang.work=9h", "hazards.0.per=2", "hazards.0.hit=0.7", "hazards.0.detect=1h", repair],
        &["gang.work=9h", "hazards.0.per=1", "hazards.0.crews=1", "hazards.0.repair={law='exponential',mean='1h'}"],
        &["gang.work=9h", "gang.size=3", "gang.peer={every='7m',cost='1m',restore='1h'}", repair],
    ];
    for settings in cases {
        let scenario = built_in("daly", settings);
        let theory = predict(&scenario).unwrap();
        assert!(theory.exact, "{settings:?}");
        for gap in gaps(&scenario, &theory, 200_000) {
            assert!(gap.size < 4.0 * gap.standard_error, "{gap:?} with {settings:?}");
        }
    }
}

#[test]
fn a_billion_checkpoints_follow_dalys_formula() {
    let theory = predict(&built_in("daly", &["gang.work=1e9", "gang.central={every=1,cost=1}"])).unwrap();
    let expected = 1e9 * 21_600.0 * (600.0_f64 / 21_600.0).exp() * (2.0_f64 / 21_600.0).exp_m1();
    assert!(theory.exact && (mean(&theory, "makespan") / expected - 1.0).abs() < 1e-8, "{theory:?}");
}

#[test]
fn a_deadline_leaves_the_means_and_takes_the_reliability_unless_that_is_certain() {
    let free = predict(&built_in("daly", &[])).unwrap();
    let bound = predict(&built_in("daly", &["deadline=600h"])).unwrap();
    assert_eq!((free.reliability, bound.reliability, &bound.means), (Some(1.0), None, &free.means));
    assert!(!bound.exact && bound.assumes.unwrap().contains("without the deadline"));
    assert_eq!(predict(&built_in("daly", &["deadline=500h"])).unwrap().reliability, Some(0.0));

    let safe = predict(&built_in("daly", &["deadline=600h", "gang.size=3", "hazards.0.nodes=n4"])).unwrap();
    assert_eq!((safe.reliability, safe.exact), (Some(1.0), true));
    assert_eq!(KEYS.map(|key| mean(&safe, key)), [500.0 * 3600.0 + 499.0 * 300.0, 0.0]);
}

#[test]
fn what_theory_cannot_follow_is_refused_with_the_reason() {
    let cases: [(&str, &[&str], &str); 6] = [
        ("daly", &["hazards.0.repair=none"], "stay down"),
        ("daly", &["nodes.0.failure={law='exponential',mean='900d'}"], "for good"),
        ("daly", &["gang.central=none"], "horizon"),
        ("daly", &["gang.central=none", "hazards.0.every.mean=10m"], "never finish"),
        ("daly", &["hazards.0.every={law='fixed',mean='3h'}"], "steady rate"),
        ("training-2048", &["gang.size=2068", "hazards.server.crews=14"], "waiting"),
    ];
    for (name, settings, reason) in cases {
        let answer = predict(&built_in(name, settings));
        assert!(answer.as_ref().is_err_and(|it| it.contains(reason)), "{answer:?} with {settings:?}");
    }
}

/// So many `nodes` that each fail once in 100 days, with a `gang` and further `hazards`.
fn fleet(nodes: usize, repair: &str, hazards: &str, gang: &str) -> Scenario {
    let own = format!("{{ name = 'node', every = {{ law = 'exponential', mean = '100d' }}, repair = {repair} }}");
    let text = format!("nodes = [{{ names = 'n[1-{nodes}]' }}]\nhazards = [{own}, {hazards}]\ngang = {{ {gang} }}");
    Scenario::from_text(&text).unwrap()
}

const HOURS: &str = "{ law = 'exponential', mean = '4h' }";
const MONTH: &str = "work = '30d', restart = '5m', central = { every = '1h', cost = '2m' }";

fn racks(name: usize, members: &str) -> String {
    format!("{{ name = 'r{name}', {members}, every = {{ law = 'exponential', mean = '200d' }}, repair = {HOURS} }}")
}

#[test]
fn racks_by_name_are_answered_like_units_of_one_hazard() {
    let named =
        (0..66).map(|rack| racks(rack, &format!("per = 'all', nodes = 'n[{}-{}]'", 16 * rack + 1, 16 * rack + 16)));
    let [by_name, as_units] = [named.collect::<Vec<_>>().join(","), racks(0, "per = 16")]
        .map(|racks| predict(&fleet(1056, HOURS, &racks, &format!("size = 1024, {MONTH}"))).unwrap());
    for key in KEYS {
        assert!((mean(&by_name, key) / mean(&as_units, key) - 1.0).abs() < 0.01, "{by_name:?} {as_units:?}");
    }
}

#[test]
fn doubtful_interruptions_do_not_take_the_makespan_with_them() {
    let scenario = fleet(10, HOURS, &racks(0, "nodes = 'n1'").replace("200d", "30d"), &format!("size = 8, {MONTH}"));
    let theory = predict(&scenario).unwrap();
    let [makespan] = &gaps(&scenario, &theory, 50_000)[..] else { panic!("{theory:?}") };
    assert!(makespan.size < 0.002 && theory.assumes.unwrap().contains("no `interruptions`"), "{makespan:?}");
}

#[test]
fn crews_that_long_repairs_can_hold_up_are_refused_for_the_waiting() {
    // The last one's crew falls ever further behind, but the spares last until the job has ended.
    let rarely_long = format!("{{ law = 'empirical', samples = [{}'20d'] }}, crews = 2", "600, ".repeat(19));
    let cases = [
        (70, 64, rarely_long.as_str()),
        (264, 256, "{ law = 'lognormal', mean = '4h', sd = '8h' }, crews = 1"),
        (400, 256, "{ law = 'exponential', mean = '2d' }, crews = 1"),
    ];
    for (nodes, size, repair) in cases {
        let answer = predict(&fleet(nodes, repair, "", &format!("size = {size}, {MONTH}")));
        assert!(answer.as_ref().is_err_and(|it| it.contains("waiting")), "{answer:?} with {repair}");
    }
}

#[test]
fn ranks_that_scatter_lose_fewer_peer_checkpoints() {
    let gang = "size = 64, work = '150d', restart = '5m', peer = { every = '10m', cost = '8s' }";
    let scenario = fleet(70, HOURS, &racks(0, "per = 4").replace("200d", "3000d"), gang);
    let makespan = &gaps(&scenario, &predict(&scenario).unwrap(), 1_000_000)[0];
    assert!(makespan.size < 0.02, "{makespan:?}");
}

/// Holds every answer to the bounds in docs/gang-theory.md, and prints what that page quotes.
fn check_odd_scenarios(numbers: Range<u64>, strikes: u64) {
    let tried = numbers.clone().count();
    let mut sizes = [Vec::new(), Vec::new()];
    for number in numbers {
        let text = odd::scenario(number);
        let scenario = Scenario::from_text(&text).unwrap();
        let Ok(theory) = predict(&scenario) else { continue };
        let bounds = if theory.exact { [1e-9; 2] } else { [0.02, 0.08] };
        for (index, gap) in gaps(&scenario, &theory, strikes).into_iter().enumerate() {
            assert!(gap.size < bounds[index] + 4.0 * gap.standard_error, "{}: {gap:?} in\n{text}", KEYS[index]);
            sizes[index].push(gap.size);
        }
    }
    let answered = sizes[0].len();
    assert!(2 * answered > tried, "only {answered} of {tried} are answered");
    for (key, mut sizes) in KEYS.into_iter().zip(sizes) {
        sizes.sort_by(f64::total_cmp);
        let given = sizes.len();
        let [median, p95, worst] = [given / 2, given * 95 / 100, given - 1].map(|rank| sizes[rank]);
        println!("{key}, {given} of {tried}: median {median:.4}, 95% {p95:.4}, worst {worst:.4}");
    }
}

/// `COFAIL_WIDE=1` takes 400 other scenarios, and a few minutes.
#[test]
fn answers_to_odd_scenarios_are_close() {
    match std::env::var_os("COFAIL_WIDE") {
        Some(_) => check_odd_scenarios(200..600, 50_000),
        None => check_odd_scenarios(0..30, 5_000),
    }
}
