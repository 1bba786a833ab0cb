//! What `policy.rounding` does to whole fleets.

use std::sync::Arc;

use cofail_analysis::simulator::{simulate, trial};
use cofail_analysis::stats::Z95;
use cofail_analysis::theory::predict_within;
use cofail_model::draws::Draws;
use cofail_model::policy::opening;
use cofail_model::scenario::Scenario;

fn fleet(settings: &[&str]) -> Arc<Scenario> {
    let text = include_str!("../../controller/tests/samples/fleet-300.toml");
    Arc::new(Scenario::parse("fleet-300", text, settings).unwrap())
}

/// Each node's tasks after the first reallocation, and the number of batches.
fn loads(scenario: &Scenario) -> (Vec<u32>, usize) {
    let mut loads: Vec<u32> = scenario.nodes.iter().map(|node| node.allocation()).collect();
    let mut batches = 0;
    for from in 0..loads.len() {
        for transfer in opening(scenario, from) {
            loads[from] -= transfer.tasks;
            loads[transfer.to] += transfer.tasks;
            batches += 1;
        }
    }
    (loads, batches)
}

#[test]
fn a_large_fleet_is_balanced_exactly_and_a_free_network_takes_the_fewest_batches() {
    let balanced = [vec![240; 90], vec![40; 210]].concat();
    assert_eq!(loads(&fleet(&[])).0, balanced);
    // Seven senders fill three receivers, which takes nine batches.
    assert_eq!(loads(&fleet(&["network.per_task=0"])), (balanced, 270));
    assert_eq!(loads(&fleet(&["policy.rounding=each"])), (vec![100; 300], 0));
}

#[test]
fn senders_with_weights_of_their_own_still_fill_the_receivers_evenly() {
    let (loads, _) = loads(&fleet(&["policy.kind=cf-aware", "tasks=30300"]));
    // The racks end at the twelfth fast node, and the others are all alike.
    let alike = &loads[12..90];
    assert!(alike.iter().all(|load| (240..=248).contains(load)), "{alike:?}");
}

#[test]
fn every_policy_about_halves_the_makespan_of_a_large_fleet() {
    let makespan = |settings: &[&str]| {
        simulate(&Arc::new(fleet(settings).without_failures().unwrap()), 1, 2, |_| {}).makespan.unwrap()
    };
    let unmoved = makespan(&["policy.kind=none"]);
    for policy in ["{kind='speed'}", "{kind='speed', at=30}", "{kind='reliability'}", "{kind='adaptive'}"] {
        let moved = makespan(&[&format!("policy={policy}")]);
        assert!(moved < 0.55 * unmoved, "{policy}: {moved} against {unmoved}");
    }
}

#[test]
fn few_tasks_move_too() {
    let moved = |rounding: &str| {
        let settings = ["tasks=100", "policy.kind=speed", &format!("policy.rounding={rounding}")];
        trial(&Arc::new(Scenario::load("testbed-20".as_ref(), &settings).unwrap()), Draws::new(1, 0)).moved
    };
    assert_eq!((moved("each"), moved("total")), (0, 42));
}

#[test]
fn theory_and_the_simulator_agree_on_a_large_fleet() {
    let scenario = fleet(&["deadline=400"]);
    let (theory, estimate) = (predict_within(&scenario, 0.02, 0), simulate(&scenario, 1, 2000, |_| {}));
    let gap = theory.reliability - estimate.reliability.unwrap();
    assert!(theory.reliability > 0.1 && gap.abs() < 4.5 * theory.error.hypot(estimate.half_width()) / Z95, "{gap}");
}
