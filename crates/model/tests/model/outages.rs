//! The keys for hazards and gangs.

use std::path::Path;

use cofail_model::scenario::{MAX_GANG_NODES, Scenario, ScenarioError};

fn training(settings: &[&str]) -> Result<Scenario, ScenarioError> {
    Scenario::load(Path::new("training-20"), settings)
}

#[test]
fn bad_hazards_and_gangs_are_refused_with_their_cause() {
    let endless = "hazards.node={name='x', every={law='fixed', mean='1ns'}, repair={law='fixed', mean=0}}";
    for (setting, complaint) in [
        ("gang.size=21", "21 ranks is larger than its 20 nodes"),
        ("gang.size=0", "`size` must be"),
        ("tasks=10", "two workloads"),
        ("gang=none", "no workload"),
        ("policy.kind=speed", "`policy` is for tasks"),
        ("gang.central={cost=5}", "has no interval"),
        ("gang.peer.every=none", "has no interval"),
        ("gang.peer.every=0", "a positive time"),
        ("gang.peer.every=1us", "limit of 1e9 checkpoints"),
        ("gang.peer.offset=32", "both copies"),
        ("gang.central.offset=2", "unknown key `offset`"),
        ("gang.order=n[01,01]", "duplicate node `n01`"),
        ("horizon=1h", "before the deadline"),
        (endless, "would strike without end"),
        ("hazards.node.every.mean=0", "a positive time"),
        ("hazards.node.name=rack", "duplicate hazard name"),
        ("hazards.node.nodes=class:gpu", "unknown class `gpu`"),
        ("hazards.node.nodes=[]", "is empty"),
        ("hazards.node.per=0", "or \"all\""),
        ("hazards.node.crews=0", "`crews` must be"),
        ("hazards.node.idle=-1", "0 or more"),
        ("hazards.node.hit={n01=0.5}", "`n02` is in only one"),
        ("hazards.node.repair={law='fixed', mean=0, sd=1}", "unknown key `sd`"),
        ("hazards.node.effect=slow", "unknown effect"),
        ("nodes.0.names=n[1-200001]", "limit of 200000 nodes"),
    ] {
        let error = training(&[setting]).unwrap_err().to_string();
        assert!(error.contains(complaint), "{setting}: {error}");
    }
}

#[test]
fn a_repair_may_take_no_time_under_any_law() {
    for law in
        ["'fixed', mean=0", "'exponential', mean='0s'", "'lognormal', mean=0, sd=0", "'empirical', samples=[0, 0]"]
    {
        let scenario = training(&[&format!("hazards.node.repair={{law={law}}}")]).unwrap();
        assert_eq!(scenario.hazards[0].mean_hold(), Some(60.0));
    }
}

#[test]
fn a_hazard_takes_classes_and_lists_in_the_order_written() {
    let nodes = "nodes=[{names='a[1-2]', class='gpu'}, {names='b[1-18]'}]";
    let scenario = training(&[nodes, "hazards.rack.nodes=['b[9,1]', 'class:gpu', 'b2']"]).unwrap();
    let units = scenario.hazards[1].units().map(|unit| unit.iter().map(|member| member.node).collect::<Vec<_>>());
    assert_eq!(units.collect::<Vec<_>>(), [vec![10, 2, 0, 1], vec![3]]);
}

#[test]
fn independent_failures_give_each_node_a_unit_of_its_own() {
    assert_eq!(training(&["failures=independent"]).unwrap().hazards[1].units().len(), 20);
}

#[test]
fn only_a_gang_may_have_the_most_nodes() {
    let nodes = format!("nodes.0.names=n[1-{MAX_GANG_NODES}]");
    assert_eq!(training(&[&nodes]).unwrap().gang().unwrap().spares(), MAX_GANG_NODES - 16);
    let error = Scenario::load(Path::new("restless-8"), &[nodes]).unwrap_err().to_string();
    assert!(error.contains("limit of 5000 nodes"), "{error}");
}

#[test]
fn a_scenario_without_the_new_keys_has_no_horizon() {
    assert_eq!(Scenario::load(Path::new("testbed-20"), &["recovery=resubmit"]).unwrap().cutoff, f64::INFINITY);
}
