use cofail_model::NodeId;
use cofail_model::scenario::Scenario;
use cofail_tasks::policy::{Report, View, decide};

const THREE: &str = r#"
        tasks = 120
        allocation = { a = 120 }
        nodes = [{ names = ["a", "b", "c"], service = { law = "fixed", mean = 1 } }]
        [[risk_groups]]
        name = "rack"
        members = ["a", "b"]
        probability = 0.5
        hit = 1
        time = { law = "exponential", mean = 10 }
    "#;

fn sent(settings: &[&str], view: View) -> Vec<(NodeId, u32)> {
    let scenario = Scenario::parse("three", THREE, settings).unwrap();
    decide(&scenario, view).iter().map(|transfer| (transfer.to, transfer.tasks)).collect()
}

const START: View = View { me: 0, time: 0.0, queue: 120, waiting: 120, reports: &[], dead: &[] };

#[test]
fn each_kind_weighs_the_nodes_its_own_way() {
    assert_eq!(sent(&["policy.kind=none"], START), []);
    assert_eq!(sent(&["policy.kind=speed"], START), [(1, 40), (2, 40)]);
    assert_eq!(sent(&["policy.kind=reliability"], START), [(1, 30), (2, 60)]);
    assert_eq!(sent(&["policy.kind=cf-aware"], START), [(1, 20), (2, 80)]);
    assert_eq!(sent(&["policy.kind=cf-aware", "failures=independent"], START), [(1, 40), (2, 40)]);
    assert_eq!(sent(&["policy.kind=speed", "policy.fraction=0.5"], START), [(1, 20), (2, 20)]);
}

#[test]
fn reports_and_notices_change_the_split() {
    assert_eq!(
        sent(&["policy.kind=speed"], View { reports: &[Report { peer: 1, queue: 30, heard: 0.0 }], ..START }),
        [(1, 20), (2, 50)]
    );
    assert_eq!(
        sent(
            &["policy.kind=speed"],
            View { reports: &[Report { peer: 1, queue: 30, heard: 0.0 }], dead: &[1], ..START }
        ),
        [(2, 60)]
    );
}

#[test]
fn a_plan_fills_batches_in_node_order_until_it_runs_short() {
    let plan = r#"policy={kind="plan", transfers=[{from="a", to="c", tasks=50}, {from="a", to="b", tasks=50}]}"#;
    assert_eq!(sent(&[plan], View { queue: 61, waiting: 60, ..START }), [(1, 50), (2, 10)]);
    assert_eq!(sent(&[plan], View { dead: &[1], ..START }), [(2, 50)]);
}
