//! What `fit failures` says it understood, and whose history a scenario's nodes get.

use crate::support::{Lab, number};

const LOG: &str = "\
Cluster|NodeName|TimeStart|TimeEnd|State
lab|a01|0|10|DOWN
lab|G01.example.org|100|110|DOWN
lab|G01.example.org|500|510|DOWN
lab|g02|50|Unknown|DOWN
lab|a01|300|400|IDLE~
lab|a01|990|1000|DOWN
";

fn lab_with(names: &str) -> Lab {
    let lab = Lab::new();
    lab.write("log.txt", LOG);
    let nodes = format!(r#"[{{ names = "{names}", service = {{ law = "fixed", mean = 1 }} }}]"#);
    lab.write("mine.toml", format!("tasks = 8\nnodes = {nodes}\n"));
    lab
}

#[test]
fn a_fit_says_what_it_understood_in_its_json() {
    let fitted = lab_with("g01").json("fit failures log.txt --until 2000 --inventory a[01-04],g[01-02]");
    let understood = &fitted["understood"];
    assert_eq!(understood["columns"]["end"], "TimeEnd");
    assert_eq!(["/until", "/nodes", "/rows_kept"].map(|key| number(understood, key)), [2000.0, 6.0, 5.0]);
    assert_eq!(understood["rows_left_out"], fitted["skipped"]);
    assert_eq!(number(&fitted, "/down/exponential/mean"), 10.0);
    assert!((number(&fitted, "/down_censored/exponential/mean") - 1990.0 / 4.0).abs() < 0.01);
}

#[test]
fn a_scenarios_nodes_keep_their_own_histories_and_a_lost_one_does_not_shrink_the_replay() {
    let lab = lab_with("g[01-08],x");
    let told = lab.cofail("fit failures log.txt --into mine.toml --replay --out out.toml").expect(0).stdout;
    assert!(told.contains("no failure in that time") && told.contains("never came back"), "{told}");
    let scenario = lab.read("out.toml");
    for outages in ["g01 = [[100, 110], [500, 510]]", "g02 = [[50, 50]]", "g03 = []"] {
        assert!(scenario.contains(outages), "{scenario}");
    }
}

#[test]
fn nodes_are_spread_over_the_log_only_if_no_name_matches() {
    let told = lab_with("x[1-2]").cofail("fit failures log.txt --into mine.toml --out out.toml").expect(0).stdout;
    assert!(told.contains("spread over"), "{told}");
}
