//! The stream of strikes against what the rules imply.

use cofail_hazards::{Cause, Source};
use cofail_model::draws::Draws;
use cofail_model::scenario::Scenario;
use cofail_model::{NodeId, Seconds};

/// Standard errors that a right program all but never exceeds.
const SIGMAS: f64 = 4.5;

const FLEET: &str = "
    nodes = [{ names = 'n[1-4]' }]
    gang = { size = 2, work = 1 }
    [[hazards]]
    name = 'power'
    every = { law = 'exponential', mean = 10 }
    repair = { law = 'fixed', mean = 1 }
";

#[derive(Clone, Debug, PartialEq)]
struct Seen {
    cause: Cause,
    start: Seconds,
    end: Seconds,
    nodes: Vec<NodeId>,
}

fn fleet(settings: &[&str]) -> Scenario {
    Scenario::parse("fleet", FLEET, settings).unwrap()
}

/// Those that start before `until`, while the nodes from the third on are spares.
fn strikes(scenario: &Scenario, trial: u64, until: Seconds) -> Vec<Seen> {
    let source = Source::new(scenario);
    let mut outages = source.outages(Draws::new(1, trial));
    let mut seen = Vec::new();
    while outages.next_start() < until {
        let strike = outages.next(|node| node >= 2).unwrap();
        seen.push(Seen { cause: strike.cause, start: strike.start, end: strike.end, nodes: strike.nodes.to_vec() });
    }
    assert!(seen.is_sorted_by(|a, b| a.start <= b.start));
    seen
}

fn assert_share(count: usize, trials: usize, chance: f64, what: &str) {
    let error = (chance * (1.0 - chance) / trials as f64).sqrt();
    let share = count as f64 / trials as f64;
    assert!((share - chance).abs() <= SIGMAS * error + 1e-4, "{what}: {share} for {chance}");
}

#[test]
fn the_first_wait_has_the_density_of_the_survival_function() {
    const UNITS: usize = 10_000;
    for law in [
        "'fixed', mean = 10",
        "'exponential', mean = 10",
        "'lognormal', mean = 10, sd = 60",
        "'pareto', mean = 10, shape = 1.05",
        "'weibull', mean = 10, shape = 0.3",
        "'weibull', mean = 10, shape = 900",
        "'gamma', mean = 10, shape = 0.2",
        "'gumbel', mean = 10, sd = 12",
        "'mixture', components = [{ weight = 0.8, mean = 1, sd = 2 }, { weight = 0.2, mean = 30, sd = 1 }]",
        "'empirical', samples = [1, 1, 4, 30]",
        "'piecewise', breaks = [1, 8], means = [2, 50, 4]",
    ] {
        // One repair outlasts the test, so each unit strikes once.
        let every = format!("hazards.0.every={{ law = {law} }}");
        let scenario = fleet(&[&format!("nodes.0.names=n[1-{UNITS}]"), &every, "hazards.0.repair.mean=1e9"]);
        let every = &scenario.hazards[0].every;
        let seen = strikes(&scenario, 0, 40.0);
        for time in [0.2, 3.0, 9.0, 40.0] {
            let step = time / 4000.0;
            let area: f64 = (0..4000).map(|index| (1.0 - every.cdf((f64::from(index) + 0.5) * step)) * step).sum();
            let chance = (area / every.mean()).min(1.0);
            assert_share(seen.partition_point(|strike| strike.start < time), UNITS, chance, law);
        }
    }
}

#[test]
fn in_the_long_run_a_unit_holds_each_set_for_its_share_of_the_time() {
    let scenario = fleet(&[
        "hazards.0={ name = 'x', nodes = 'n[1-2]', per = 'all', hit = { n1 = 0.5, n2 = 0.2 }, detect = 1 }",
        "hazards.0.every={ law = 'weibull', mean = 10, shape = 0.7 }",
        "hazards.0.repair={ law = 'lognormal', mean = 4, sd = 3 }",
    ]);
    let seen = strikes(&scenario, 0, 2e6);
    for (set, chance) in [(vec![0], 0.4), (vec![1], 0.1), (vec![0, 1], 0.1)] {
        let held: f64 = seen.iter().filter(|strike| strike.nodes == set).map(|strike| strike.end - strike.start).sum();
        let ratio = held / 2e6 / (chance * 5.0 / (10.0 + 0.6 * 5.0));
        assert!((ratio - 1.0).abs() < 0.05, "{set:?}: {ratio}");
    }
}

#[test]
fn crews_serve_first_come_first_served_once_a_strike_is_detected() {
    let seen = strikes(&fleet(&["hazards.0.crews=2", "hazards.0.detect=0.5", "hazards.0.repair.mean=8"]), 0, 3000.0);
    let mut waited = 0;
    for three in seen.windows(3) {
        let (crew_is_free, detected) = (three[0].end, three[2].start + 0.5);
        waited += usize::from(crew_is_free > detected);
        assert_eq!(three[2].end, crew_is_free.max(detected) + 8.0);
    }
    assert!(waited > 100);
}

#[test]
fn without_repair_nodes_stay_down_and_the_unit_waits_afresh_at_once() {
    let settings = ["hazards.0.per=all", "hazards.0.repair=none", "hazards.0.detect=3", "hazards.0.every.law=fixed"];
    let seen = strikes(&fleet(&settings), 0, 50.0);
    assert_eq!(seen.len(), 5);
    assert!(seen.windows(2).all(|two| two[0].end == f64::INFINITY && two[1].start == two[0].start + 10.0));
}

#[test]
fn idle_weighs_the_hits_of_spares_in_small_units_and_in_large() {
    for (nodes, hit, until) in [(4, 0.4, 1e5), (2000, 0.1, 4e4)] {
        let sizes = [format!("nodes.0.names=n[1-{nodes}]"), format!("hazards.0.hit={hit}")];
        let seen = strikes(&fleet(&[&sizes[0], &sizes[1], "hazards.0.per=all", "hazards.0.idle=0.25"]), 0, until);
        let hits = |node| seen.iter().filter(|strike| strike.nodes.contains(&node)).count();
        assert_share(hits(0), seen.len(), hit, "a rank");
        assert_share(hits(nodes - 1), seen.len(), hit / 4.0, "a spare");
    }
}

#[test]
fn a_unit_keeps_its_luck_when_nodes_and_hazards_are_added() {
    let small = strikes(&fleet(&["nodes.0.names=n[1-70]"]), 0, 100.0);
    let other = "{ name = 'other', every = { law = 'fixed', mean = 3 }, repair = { law = 'fixed', mean = 1 } }";
    let power = "{ name = 'power', every = { law = 'exponential', mean = 10 }, repair = { law = 'fixed', mean = 1 } }";
    let large = strikes(&fleet(&["nodes.0.names=n[1-200]", &format!("hazards=[{other}, {power}]")]), 0, 100.0);
    let shared = large.into_iter().filter(|strike| strike.cause == Cause::Hazard(1) && strike.nodes[0] < 70);
    assert_eq!(shared.map(|strike| Seen { cause: Cause::Hazard(0), ..strike }).collect::<Vec<_>>(), small);
}

#[test]
fn units_follow_the_order_in_which_nodes_are_written() {
    let seen = strikes(&fleet(&["hazards.0.nodes=n[4,1,3]", "hazards.0.per=2"]), 0, 200.0);
    let mut units: Vec<_> = seen.into_iter().map(|strike| strike.nodes).collect();
    units.sort();
    units.dedup();
    assert_eq!(units, [vec![2], vec![3, 0]]);
}

#[test]
fn failure_laws_give_the_crashes_that_they_always_gave() {
    let scenario = fleet(&["hazards=none", "nodes.0.failure={ law = 'exponential', mean = 5 }"]);
    let crashes = Draws::new(1, 3).crash_schedule(&scenario).crashes;
    let expected = crashes.iter().map(|crash| Seen {
        cause: Cause::Own,
        start: crash.time,
        end: f64::INFINITY,
        nodes: vec![crash.node],
    });
    assert_eq!(strikes(&scenario, 3, f64::INFINITY), expected.collect::<Vec<_>>());
}

#[test]
fn a_trace_is_replayed_with_its_ends_from_any_moment_and_replaces_the_hazards() {
    let scenario = fleet(&["trace={ length = 100, outages = { n1 = [[10, 40]], n2 = [[20, 21]] } }"]);
    let mut down_at_first = 0;
    for trial in 0..2000 {
        let seen = strikes(&scenario, trial, 300.0);
        let down: f64 = seen.iter().map(|strike| strike.end.min(300.0) - strike.start).sum();
        assert!((down - 93.0).abs() < 1e-9, "{seen:?}");
        down_at_first += usize::from(seen[0].start == 0.0);
    }
    assert_share(down_at_first, 2000, 0.3, "down at time 0");
}
