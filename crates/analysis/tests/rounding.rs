//! What `policy.rounding` does to whole fleets.

use std::sync::Arc;

use cofail_analysis::simulator::{simulate, trial};
use cofail_analysis::theory::predict_within;
use cofail_model::draws::Draws;
use cofail_model::scenario::Scenario;
use cofail_stats::Z95;
use cofail_tasks::policy::{greatest_excess, opening};
use statrs::statistics::Statistics;

fn fleet(settings: &[&str]) -> Arc<Scenario> {
    let text = include_str!("../../../controller/tests/samples/fleet-300.toml");
    Arc::new(Scenario::parse("fleet-300", text, settings).unwrap())
}

/// Each node's tasks after the first reallocation.
fn loads(scenario: &Scenario) -> Vec<u32> {
    let mut loads: Vec<u32> = scenario.nodes.iter().map(|node| node.allocation()).collect();
    for from in 0..loads.len() {
        for transfer in opening(scenario, from) {
            loads[from] -= transfer.tasks;
            loads[transfer.to] += transfer.tasks;
        }
    }
    loads
}

fn batches(scenario: &Scenario) -> usize {
    (0..scenario.nodes.len()).map(|node| opening(scenario, node).len()).sum()
}

#[test]
fn a_large_fleet_is_balanced_exactly_and_a_free_network_takes_the_fewest_batches() {
    let balanced = [vec![240; 90], vec![40; 210]].concat();
    assert_eq!(loads(&fleet(&[])), balanced);

    let free_network = fleet(&["network.per_task=0"]);
    assert_eq!(loads(&free_network), balanced);
    // Seven senders fill three receivers, which takes nine batches.
    assert_eq!(batches(&free_network), 270);

    let rounded_down = fleet(&["policy.rounding=each"]);
    assert_eq!(loads(&rounded_down), vec![100; 300]);
    assert_eq!(batches(&rounded_down), 0);
}

#[test]
fn senders_with_weights_of_their_own_still_fill_the_receivers_evenly() {
    // If each of the 210 senders rounded its two thirds of a task at random, the spread would be 6.8.
    for (at, most) in [("policy.at=0", 0.6), ("policy.at=0.001", 3.4)] {
        let loads = loads(&fleet(&["policy.kind=cf-aware", "tasks=30300", at]));
        // The racks end at the twelfth fast node, and the others are all alike.
        assert!(loads[12..90].iter().copied().map(f64::from).std_dev() < most, "{at}: {loads:?}");
    }
}

fn makespan(settings: &[&str]) -> f64 {
    simulate(&Arc::new(fleet(settings).without_failures().unwrap()), 1, 2, |_| {}).means.makespan.unwrap()
}

#[test]
fn every_policy_about_halves_the_makespan_of_a_large_fleet() {
    let unmoved = makespan(&["policy.kind=none"]);
    for policy in ["{kind='speed'}", "{kind='speed', at=30}", "{kind='reliability'}", "{kind='adaptive'}"] {
        let moved = makespan(&[&format!("policy={policy}")]);
        assert!(moved < 0.55 * unmoved, "{policy}: {moved} against {unmoved}");
    }
}

#[test]
fn few_tasks_move_too() {
    for (rounding, moved) in [("policy.rounding=each", 0), ("policy.rounding=total", 42)] {
        let scenario = Scenario::load("testbed-20".as_ref(), &["tasks=100", "policy.kind=speed", rounding]).unwrap();
        assert_eq!(trial(&Arc::new(scenario), Draws::new(1, 0)).moved, moved, "{rounding}");
    }
}

#[test]
fn theory_and_the_simulator_agree_on_a_large_fleet() {
    let scenario = fleet(&["deadline=400"]);
    let theory = predict_within(&scenario, 0.02, 0);
    let estimate = simulate(&scenario, 1, 2000, |_| {});
    let gap = theory.reliability - estimate.reliability.unwrap();
    assert!(theory.reliability > 0.1 && gap.abs() < 4.5 * theory.error.hypot(estimate.half_width()) / Z95, "{gap}");
}

/// Equal nodes in racks of ten, and one node that is idle.
fn racks(settings: &[&str]) -> Scenario {
    let mut text = "tasks = 3000\nallocation = 'class:busy'\npolicy.kind = 'cf-aware'\n".to_owned();
    text += "[[nodes]]\nnames = 'n[0-299]'\nclass = 'busy'\nservice = { law = 'fixed', mean = 1 }\n";
    text += "[[nodes]]\nnames = 'idle'\nservice = { law = 'fixed', mean = 1 }\n";
    for rack in 0..30 {
        text += &format!("[[risk_groups]]\nname = 'r{rack}'\nmembers = 'n[{}-{}]'\n", 10 * rack, 10 * rack + 9);
        text += "probability = 0.03\nhit = 0.6\ntime = { law = 'exponential', mean = 1e6 }\n";
    }
    Scenario::parse("racks", &text, settings).unwrap()
}

fn moved(scenario: &Scenario) -> u32 {
    (0..scenario.nodes.len()).flat_map(|node| opening(scenario, node)).map(|transfer| transfer.tasks).sum()
}

#[test]
fn senders_that_each_think_themselves_the_worst_send_no_more_than_their_excess() {
    let scenario = racks(&["policy.at=0.001"]);
    let excess = 300.0 * greatest_excess(&scenario);
    assert!(excess < 60.0 && f64::from(moved(&scenario)) < excess + 3.0, "{} of {excess}", moved(&scenario));
}

#[test]
fn equal_racks_that_would_only_swap_tasks_keep_them() {
    assert_eq!(moved(&racks(&["tasks=300000", "nodes.1.service.mean=1e9"])), 0);
}

#[test]
fn a_small_fraction_still_moves_its_share_of_the_whole_excess() {
    for kind in ["policy.kind=speed", "policy.kind=cf-aware", "policy.at=0.001"] {
        let moved = moved(&fleet(&[kind, "policy.fraction=0.005"]));
        assert!(moved.abs_diff(63) <= 3, "{kind}: {moved}");
    }
}

#[test]
fn a_node_too_slow_for_one_task_gets_none() {
    for policy in ["policy={kind='speed'}", "policy={kind='cf-aware'}", "policy={kind='speed', at=0.5}"] {
        let scenario = racks(&[policy, "nodes.1.names='idle[1-900]'", "nodes.1.service.mean=50"]);
        assert_eq!(trial(&Arc::new(scenario), Draws::new(1, 0)).outcome.makespan, Some(10.0), "{policy}");
    }
}

#[test]
fn senders_at_even_intervals_in_the_file_do_not_pick_the_same_receivers() {
    let senders: Vec<String> = (0..12).map(|sender| format!("n{} = 25", 144 * sender)).collect();
    let text = format!(
        "tasks = 300\nallocation = {{ {} }}\nnodes = [{{ names = 'n[0-1727]', service = {{ law = 'fixed', mean = 1 }} }}]\n\
         policy = {{ kind = 'speed', at = 0.001 }}",
        senders.join(", ")
    );
    let loads = loads(&Scenario::parse("stride", &text, &[""; 0]).unwrap());
    assert_eq!(loads.into_iter().max(), Some(1));
}
