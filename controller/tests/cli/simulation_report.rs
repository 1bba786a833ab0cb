//! What `simulate` and `check` tell of hazards and gangs, and the report of a simulation.

use serde_json::Value;

use crate::support::{Lab, number};

/// A gang on `nodes`, with a hazard for each name that strikes every node so often.
fn gang(nodes: u32, hazards: &[String], every: &str) -> String {
    let mut text = format!("[[nodes]]\nnames = \"n[1-{nodes}]\"\n");
    for name in hazards {
        text += &format!(
            "[[hazards]]\nname = '{name}'\nevery = {{ law = \"exponential\", mean = \"{every}\" }}\n\
             repair = {{ law = \"exponential\", mean = \"10m\" }}\n"
        );
    }
    let size = nodes * 9 / 10;
    text + &format!("[gang]\nsize = {size}\nwork = \"10h\"\nrestart = 1\ncentral = {{ every = 5, cost = 0.1 }}\n")
}

fn figures(lab: &Lab, directory: &str) -> Vec<String> {
    let files = std::fs::read_dir(lab.path(directory).join("figures")).unwrap();
    let mut names: Vec<String> = files.map(|file| file.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn a_report_has_every_figure_and_changes_no_number() {
    let lab = Lab::new();
    let plain = lab.json("simulate training-20 --trials 300");
    assert_eq!(std::fs::read_dir(lab.path("")).unwrap().count(), 0, "nothing is written without --out");

    let reported = lab.json("simulate training-20 --trials 300 --out out");
    assert_eq!(reported["simulated"], plain["simulated"]);
    assert_eq!(reported["report"], "out/report.html");
    assert_eq!(serde_json::from_str::<Value>(&lab.read("out/summary.json")).unwrap(), reported);
    for name in ["time", "hazards", "hazards-with-late", "makespan", "interval-central", "interval-peer", "trial-bad"] {
        assert!(figures(&lab, "out").contains(&format!("{name}.svg")), "{name}");
    }

    lab.json("simulate training-20 --trials 300 --threads 1 --out again");
    assert_eq!(lab.read("again/report.html"), lab.read("out/report.html"));
}

#[test]
fn a_report_replaces_nothing() {
    let lab = Lab::new();
    for name in ["report.html", "summary.json", "figures", "run.sqlite"] {
        std::fs::create_dir(lab.path(name)).unwrap();
        lab.write(&format!("{name}/{name}"), "mine");
        lab.cofail(&format!("simulate daly --trials 2 --out {name}")).expect(2).saying("already holds");
        assert_eq!(lab.read(&format!("{name}/{name}")), "mine");
    }
}

#[test]
fn tasks_get_their_makespans_and_their_hazards() {
    let lab = Lab::new();
    let reported = lab.json("simulate restless-8 --trials 50 --out out");
    assert_eq!(reported["simulated"], lab.json("simulate restless-8 --trials 50")["simulated"]);
    assert_eq!(figures(&lab, "out"), ["done-by.svg", "makespan.svg"]);
    assert!(lab.read("out/report.html").contains("<td>rack</td><td>2 of 4 nodes</td><td>5 min</td><td>0.8</td>"));
}

#[test]
fn a_report_stays_small_with_many_nodes_and_failures() {
    let lab = Lab::new();
    lab.write("wide.toml", gang(5000, &["node".to_owned()], "100d"));
    let result = lab.json(
        "simulate wide.toml --trials 2 --set gang.work=400d --set gang.central=none --set horizon=400d --out out",
    );
    assert_eq!(number(&result, "/simulated/cut"), 2.0);
    assert!(lab.read("out/figures/trial-typical.svg").len() < 400_000);
}

#[test]
fn many_hazards_are_abridged_and_their_names_stay_text() {
    let lab = Lab::new();
    let names: Vec<String> = (0..40).map(|index| format!("</svg><script>{index}")).collect();
    lab.write("many.toml", gang(10, &names, "20d"));
    assert!(lab.cofail("check many.toml").expect(0).stdout.contains("and 20 more"));
    assert!(lab.cofail("simulate many.toml --trials 100 --out out").expect(0).stdout.contains("35 others"));
    let report = lab.read("out/report.html");
    assert!(report.contains("30 others") && !report.contains("<script"));
}

#[test]
fn cut_trials_leave_no_figure_of_a_mean() {
    let lab = Lab::new();
    let text = lab.cofail("simulate daly --trials 40 --set horizon=620h --out out").expect(0).stdout;
    assert!(text.contains("at least") && text.contains("cut at the horizon"), "{text}");
    assert!(!figures(&lab, "out").iter().any(|name| name.starts_with("time") || name.starts_with("hazards")));
    assert!(lab.read("out/report.html").contains("trials not done by 25.83 d"));
}

#[test]
fn intervals_that_rest_on_few_interruptions_get_a_warning() {
    let lab = Lab::new();
    lab.write("calm.toml", gang(10, &["node".to_owned()], "1000d"));
    lab.cofail("simulate calm.toml --trials 200").expect(0).saying("too few to trust");
    assert!(!lab.cofail("simulate calm.toml --trials 30000").expect(0).stderr.contains("too few"));
}
