//! Tasks on nodes that come back, and the commands that know only one crash a node.

use crate::support::{Lab, number};

#[test]
fn coalesce_refuses_gangs_and_hazards() {
    for (scenario, cause) in [("training-2048", "a gang"), ("restless-8", "failures that recur")] {
        Lab::new().cofail(&format!("coalesce {scenario}")).expect(2).saying(cause);
    }
}

#[test]
fn theory_and_the_optimiser_send_tasks_with_hazards_to_the_simulator() {
    let lab = Lab::new();
    for command in ["predict", "optimize"] {
        lab.cofail(&format!("{command} restless-8")).expect(2).saying("failures that recur").saying("cofail simulate");
    }
}

#[test]
fn a_horizon_never_passes_for_a_deadline() {
    let lab = Lab::new();
    for command in ["predict", "optimize"] {
        lab.cofail(&format!("{command} pair --set horizon=5")).expect(2).saying("`horizon`");
    }
    let cut = lab.json("simulate pair --set horizon=5 --trials 100");
    assert!(number(&cut, "/simulated/cut") > 0.0 && cut["simulated"]["served"].is_null());
    assert_eq!(number(&cut, "/simulated/horizon"), 5.0);
    assert!(lab.json("simulate pair --trials 100")["simulated"].get("cut").is_none());
}

#[test]
fn keys_of_hazards_that_change_nothing_get_a_warning() {
    let lab = Lab::new();
    let trace = "trace={length=1000,outages={fast1=[[10,20]]}}";
    for (setting, cause) in [("hazards.node.idle=0", "no spares"), (trace, "the trace replaces them")] {
        lab.cofail(&format!("simulate restless-8 --trials 10 --set {setting}")).expect(0).saying(cause);
    }
}
