//! Times that are equal on paper are equal to theory and the simulator, whatever rounding does to them.

use std::sync::Arc;

use cofail_analysis::simulator::simulate;
use cofail_analysis::theory::predict;
use cofail_model::scenario::Scenario;

const TIE: &str = include_str!("../../../controller/tests/samples/tie.toml");

/// The reliability of a scenario without chance, by theory and by simulation.
fn theory_and_simulator(text: &str, settings: &[&str]) -> [f64; 2] {
    let scenario = Arc::new(Scenario::parse("tie", text, settings).unwrap());
    [predict(&scenario).reliability, simulate(&scenario, 1, 1, |_| {}).reliability.unwrap()]
}

#[test]
fn the_last_task_meets_a_deadline_that_it_ties_with_at_any_count() {
    for (tasks, deadline, a_task_less) in
        [("10", "1", "0.9"), ("1000000", "100000", "99999.9"), ("100000000", "1e7", "9999999.9")]
    {
        let tasks = format!("tasks={tasks}");
        assert_eq!(theory_and_simulator(TIE, &[&tasks, &format!("deadline={deadline}")]), [1.0; 2], "{tasks}");
        assert_eq!(theory_and_simulator(TIE, &[&tasks, &format!("deadline={a_task_less}")]), [0.0; 2], "{tasks}");
    }
    assert_eq!(theory_and_simulator(TIE, &["nodes.0.service={law='empirical', samples=[0.1, 0.1]}"]), [1.0; 2]);
}

#[test]
fn the_last_of_a_million_tasks_beats_a_crash_that_it_ties_with() {
    assert_eq!(theory_and_simulator(TIE, &["deadline=none", "nodes.0.failure={law='fixed', mean=100000}"]), [1.0; 2]);
}

#[test]
fn after_a_million_tasks_the_next_can_still_move_at_a_tie() {
    let text = r#"
        tasks = 1000001
        allocation = { a = 1000001 }
        deadline = 100000.05
        nodes = [{ names = "a", service = { law = "fixed", mean = 0.1 } }, { names = "b", service = { law = "fixed", mean = 0.05 } }]
        policy = { kind = "plan", at = 100000, transfers = [{ from = "a", to = "b", tasks = 1 }] }
    "#;
    assert_eq!(theory_and_simulator(text, &[]), [1.0; 2]);
}

#[test]
fn a_notice_that_ties_with_the_reallocation_is_heard_before_it() {
    // In floats, 0.1 + 0.2 is after 0.3.
    let text = r#"
        tasks = 10
        allocation = { a = 10 }
        network = { latency = 0.2, undelivered = "strand" }
        policy = { kind = "speed", at = 0.3 }
        [[nodes]]
        names = "a"
        service = { law = "fixed", mean = 1 }
        [[nodes]]
        names = "b"
        service = { law = "fixed", mean = 1 }
        failure = { law = "fixed", mean = 0.1 }
    "#;
    assert_eq!(theory_and_simulator(text, &[]), [1.0; 2]);
    let repeating = Arc::new(Scenario::parse("tie", text, &["policy.every=1"]).unwrap());
    assert_eq!(simulate(&repeating, 1, 1, |_| {}).reliability, Some(1.0));
}

#[test]
fn a_reallocation_between_two_tasks_does_not_delay_the_last() {
    let settings =
        ["tasks=100", "deadline=none", "nodes.0.failure={law='fixed', mean=10}", "policy={kind='speed', at=5}"];
    assert_eq!(theory_and_simulator(TIE, &settings), [1.0; 2]);
}

#[test]
fn a_crash_at_the_reallocation_comes_before_the_node_can_send_its_tasks_away() {
    let text = r#"
        tasks = 10
        allocation = { a = 10 }
        policy = { kind = "plan", at = 5, transfers = [{ from = "a", to = "b", tasks = 5 }] }
        nodes = [{ names = "a", service = { law = "fixed", mean = 1 } }, { names = "b", service = { law = "fixed", mean = 1 } }]
    "#;
    assert_eq!(theory_and_simulator(text, &["nodes.0.failure={law='fixed', mean=5}"]), [0.0; 2]);
    assert_eq!(theory_and_simulator(text, &["nodes.0.failure={law='fixed', mean=5.01}"]), [1.0; 2]);
}
