//! Slurm's host lists, wherever a scenario names nodes.

use cofail_model::scenario::Scenario;

fn text(names: &str) -> String {
    format!("tasks = 6\n[[nodes]]\nnames = {names}\nservice = {{ law = 'fixed', mean = 1 }}\n")
}

fn parse(names: &str, settings: &[&str]) -> Scenario {
    Scenario::parse("test", &text(names), settings).unwrap()
}

fn names(scenario: &Scenario) -> Vec<&str> {
    scenario.nodes.iter().map(|node| node.name.as_str()).collect()
}

#[test]
fn a_host_list_defines_its_nodes_and_is_stored_so_that_it_reads_back() {
    for list in ["'a[01-02],b01'", "'a01,a02,b01'", "['a[01],a02', 'b01']"] {
        let scenario = parse(list, &[]);
        assert_eq!(names(&scenario), ["a01", "a02", "b01"]);
        assert_eq!(names(&Scenario::from_text(scenario.text()).unwrap()), ["a01", "a02", "b01"]);
    }
    assert_eq!(names(&parse("'x'", &[]).with(&["nodes.0.names=a[1-2],b"]).unwrap()), ["a1", "a2", "b"]);
}

#[test]
fn a_host_list_names_members_and_keys() {
    let group =
        "risk_groups=[{name='g', members='A,c[1-2]', probability=1, hit={'A,c1'=1, c2=0}, time={law='fixed', mean=1}}]";
    let scenario = parse("['A', 'B', 'c[1-2]']", &[group, "allocation={'B,c2'=3}"]);
    assert_eq!(scenario.groups[0].members, [(0, 1.0), (2, 1.0), (3, 0.0)]);
    assert_eq!(scenario.nodes.iter().map(|node| node.tasks.len()).collect::<Vec<_>>(), [0, 3, 0, 3]);
}

#[test]
fn a_name_with_a_comma_stays_one_node() {
    assert_eq!(names(&parse("'Washington, DC'", &[])), ["Washington, DC"]);
    let scenario = parse("['Paris,Nord', 'r1,r2', 'r1', 'r2']", &["allocation={'r1,r2'=6}"]);
    assert_eq!(names(&scenario), ["Paris,Nord", "r1,r2", "r1", "r2"]);
    assert_eq!(scenario.nodes[1].tasks.len(), 6);
}

#[test]
fn a_run_that_was_saved_with_a_comma_in_its_names_keeps_its_nodes() {
    let saved = Scenario::from_text(&text("'a[1-2],b'")).unwrap();
    assert_eq!(names(&saved), ["a1,b", "a2,b"]);
    assert_eq!(names(&saved.with(&["tasks=8"]).unwrap()), ["a1,b", "a2,b"]);
}
