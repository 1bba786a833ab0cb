//! What holds in every trial, under any mix of hazards, policies and networks.

use std::sync::Arc;

use cofail_analysis::simulator::{Simulator, trial};
use cofail_hazards::Source;
use cofail_model::draws::Draws;
use cofail_model::scenario::{Effect, Scenario};
use cofail_model::{Party, Place, no_later};
use cofail_tasks::node::{Movement, Record, What};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::support::{parse, restless, sample};

const FIVE: &str = r#"
    tasks = 40
    allocation = { n1 = 25, n2 = 10, n5 = 5 }
    nodes = [{ names = "n[1-4]", service = { law = "exponential", mean = 2 } }, { names = "n5", service = { law = "fixed", mean = 1 } }]
"#;

const POLICIES: &[&str] = &[
    "policy={kind='none'}",
    "policy={kind='speed'}",
    "policy={kind='reliability', at=9, lead=4}",
    "policy={kind='cf-aware', every=4, lead=1}",
    "policy={kind='speed', on_notice=true}",
    "policy={kind='adaptive'}",
    "policy={kind='plan', every=7, transfers=[{from='n1', to='n3', tasks=9}, {from='n2', to='n1', tasks=4}]}",
];
const NETWORKS: &[&str] = &[
    "network={}",
    "network={latency=1, per_task=0.5}",
    "network={latency=3, per_task=0.3, jitter={law='exponential'}}",
];
/// Under the first three, every node always comes back.
const OTHER_FAILURES: &[&str] = &[
    "failures=correlated",
    "failures=independent",
    "trace={length=60, repairs=true, detect=4, outages={n1=[[0, 1], [1, 2], [9, 9]], n2=[[0, 35]], n3=[[30, 60]]}}",
    "nodes.0.failure={law='exponential', mean=40}",
    "risk_groups=[{name='g', members=['n1', 'n5'], probability=0.9, hit=0.8, time={law='exponential', mean=10}}]",
    "hazards.h0.repair=none",
];

fn hazards() -> impl Strategy<Value = String> {
    let repairs = select(&["{law='fixed', mean=0}", "{law='exponential', mean=1}", "{law='exponential', mean=12}"][..]);
    let hazard =
        (1..6, 15..60, select(&[0.5, 1.0][..]), select(&[0, 3][..]), repairs, select(&Effect::NAMES[..]), 1..4);
    prop::collection::vec(hazard, 1..4).prop_map(|hazards| {
        let tables = hazards.into_iter().enumerate().map(|(index, (per, every, hit, detect, repair, (effect, _), crews))| {
            format!(
                "{{name='h{index}', per={per}, every={{law='exponential', mean={every}}}, hit={hit}, detect={detect}, \
                 repair={repair}, effect='{effect}', crews={crews}}}"
            )
        });
        format!("hazards=[{}]", tables.collect::<Vec<_>>().join(", "))
    })
}

fn undelivered() -> impl Strategy<Value = &'static str> {
    select(&["network.undelivered=return", "network.undelivered=strand"][..])
}

fn recovery() -> impl Strategy<Value = &'static str> {
    select(&["recovery=resubmit", "recovery=none"][..])
}

/// Follows each task from record to record, and returns how many were served. None may leave a place that it is not in.
fn follow_tasks(scenario: &Scenario, records: &[(Party, Record)]) -> u32 {
    let mut places = Vec::new();
    for (node, spec) in scenario.nodes.iter().enumerate() {
        places.extend(spec.tasks.clone().map(|_| Some(Place::Queue(Party::Node(node)))));
    }
    for (party, record) in records {
        let Some(Movement { from, to }) = record.movement(*party, scenario.nodes.len()) else { continue };
        for task in record.range() {
            assert_eq!(places[task as usize], Some(from), "task {task} in {record:?} of {party:?}");
            places[task as usize] = to;
        }
    }
    assert!(!places.iter().any(|place| matches!(place, Some(Place::Queue(_)))), "a task vanished from a queue");
    places.iter().filter(|place| place.is_none()).count() as u32
}

fn assert_no_service_while_down(scenario: &Arc<Scenario>, draws: Draws, records: &[(Party, Record)]) {
    let services: Vec<_> = records.iter().filter(|(_, record)| record.what == What::Served).collect();
    let last = services.iter().map(|(_, record)| record.until).fold(0.0, f64::max);
    let source = Source::new(scenario);
    let mut outages = source.outages(draws);
    while let Some(strike) = outages.next(|_| false).filter(|strike| strike.start < last) {
        let is_hit =
            |party| strike.effect == Effect::Crash && strike.nodes.iter().any(|&node| Party::Node(node) == party);
        for (_, record) in services.iter().filter(|(party, _)| is_hit(*party)) {
            assert!(
                no_later(record.until, strike.start) || no_later(strike.end, record.time),
                "{record:?} in {strike:?}"
            );
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn every_task_is_in_one_place_and_is_served_at_most_once(
        hazards in hazards(), policy in select(POLICIES), network in select(NETWORKS), undelivered in undelivered(),
        recovery in recovery(), other in 0..OTHER_FAILURES.len(), seed: u64,
    ) {
        let scenario = parse(FIVE, &[&hazards, policy, network, undelivered, recovery, OTHER_FAILURES[other]]);
        let simulator = Simulator::new(&scenario);
        for draws in (0..5).map(|index| Draws::new(seed, index)) {
            let (trial, records) = simulator.recorded_trial(draws);
            prop_assert_eq!(follow_tasks(&scenario, &records), trial.outcome.served);
            prop_assert_eq!(simulator.trial(draws).outcome, trial.outcome, "without the ids of tasks");
            assert_no_service_while_down(&scenario, draws, &records);
            if scenario.resubmits && other < 3 {
                prop_assert!(trial.outcome.success(), "{trial:?}");
            }
        }
    }

    /// A second round that never comes makes the simulator deliver every announcement and report.
    #[test]
    fn skipping_the_broadcasts_that_cannot_matter_changes_nothing(
        hazards in hazards(), at in 0..30, undelivered in undelivered(), recovery in recovery(),
        other in select(OTHER_FAILURES), seed: u64,
    ) {
        let policy = format!("policy={{kind='cf-aware', at={at}, lead=5}}");
        let settings = [&hazards, &policy, NETWORKS[2], undelivered, recovery, other, "deadline=500"];
        let [once, repeating] = ["policy.every=none", "policy.every=1e9"].map(|every| parse(FIVE, &[&settings[..], &[every]].concat()));
        for draws in (0..5).map(|index| Draws::new(seed, index)) {
            prop_assert_eq!(trial(&once, draws).outcome, trial(&repeating, draws).outcome);
        }
    }
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let scenario =
        restless(&["policy.kind=adaptive", "hazards.rack.effect=partition", "network.jitter={law='exponential'}"]);
    let [one, three] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| sample(&scenario, 200))
    });
    assert_eq!(one, three);
}
