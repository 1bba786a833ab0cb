//! Tasks on real daemons whose nodes come back, or are cut off for a while.

use serde_json::Value;

use crate::support::{Lab, assert_sound, number};

/// `a` hands all its work to `b`, where it is due at 5 s and takes 10 s. From the first 10 ms on, `b` is cut off for 50 s.
const CUT_OFF: &str = r#"
    tasks = 10
    allocation = { a = 10 }
    nodes = [{ names = ["a", "b", "c"], service = { law = "fixed", mean = 1 } }]
    network = { per_task = 0, latency = 5 }
    policy = { kind = "plan", transfers = [{ from = "a", to = "b", tasks = 10 }] }

    [[hazards]]
    name = "switch"
    nodes = "b"
    per = "all"
    effect = "partition"
    every = { law = "fixed", mean = 0.01 }
    repair = { law = "fixed", mean = 50 }
"#;

/// No life is longer than 20 s, and none can serve more than 19 tasks. So the job takes 6 lives at the least.
const SHORT_LIVES: &str = r#"
    tasks = 100
    recovery = "resubmit"
    nodes = [{ names = ["a", "b", "c"], service = { law = "fixed", mean = 1.03 } }]
    network = { per_task = 0.1, latency = 0.7 }

    [[hazards]]
    name = "wear"
    every = { law = "fixed", mean = 20 }
    detect = 2
    repair = { law = "gamma", mean = 10, shape = 9 }
"#;

fn lab_with(scenario: &str) -> Lab {
    let lab = Lab::new();
    lab.write("s.toml", scenario);
    lab
}

/// One column of `export`.
fn column(lab: &Lab, run: &str, name: &str) -> Vec<String> {
    let csv = lab.cofail(&format!("export {run}")).expect(0).stdout;
    let position = csv.lines().next().unwrap().split(',').position(|header| header == name).unwrap();
    csv.lines().skip(1).map(|line| line.split(',').nth(position).unwrap().to_owned()).collect()
}

fn numbers(lab: &Lab, run: &str, name: &str) -> Vec<f64> {
    column(lab, run, name).iter().map(|cell| cell.parse().unwrap()).collect()
}

#[track_caller]
fn assert_like_twins(result: &Value, key: &str, share: f64) {
    let [ours, twins] = ["emulated", "simulated"].map(|by| number(result, &format!("/{by}/{key}")));
    assert!((ours / twins - 1.0).abs() < share, "{key} in {result}");
}

#[test]
fn restless_8_meets_its_reference_rows() {
    let lab = Lab::new();
    for (recovery, reliability, makespan) in [("resubmit", 0.7296, 266.26), ("none", 0.06233, 234.43)] {
        let result = lab.json(&format!("run restless-8 --set recovery={recovery} --trials 300"));
        assert_sound(&result, 300);
        let sigma = f64::sqrt(reliability * (1.0 - reliability) / 300.0);
        assert!((number(&result, "/emulated/reliability") - reliability).abs() < 4.0 * sigma, "{result}");
        // The makespans of successful trials have a standard deviation below 35 s.
        let sigma = 35.0 / f64::sqrt(reliability * 300.0);
        assert!((number(&result, "/emulated/makespan") - makespan).abs() < 4.0 * sigma, "{result}");
    }
}

#[test]
fn a_partition_holds_a_batch_back_until_it_ends() {
    let lab = lab_with(CUT_OFF);
    // The batch crosses no edge if both its ends are inside, or both outside.
    let cases = [("'b'", 60.0), ("'a'", 60.0), ("['a','b']", 15.0), ("'c'", 15.0)];
    for (run, (inside, expected)) in cases.into_iter().enumerate() {
        lab.json(&format!(r#"run s.toml --set "hazards.switch.nodes={inside}" --trials 5 --out run{run}"#));
        let [makespans, tolerances] = ["makespan", "tolerance"].map(|name| numbers(&lab, &format!("run{run}"), name));
        assert_eq!(makespans.len(), 5);
        for (makespan, tolerance) in makespans.into_iter().zip(tolerances) {
            assert!((makespan - expected).abs() <= 0.01 + tolerance, "{makespan} with {inside} inside");
        }
    }
}

#[test]
fn a_partition_without_an_end_loses_the_batch_and_is_named_as_the_cause() {
    let lab = lab_with(CUT_OFF);
    let forever = "--set hazards.switch.repair=none --set hazards.switch.every.mean=2";
    lab.json(&format!("run s.toml {forever} --trials 3 --out run"));
    for (name, expected) in [("cause", "hazard"), ("hazard", "switch"), ("lost_on", "b"), ("lost_tasks", "10")] {
        assert_eq!(column(&lab, "run", name), [expected; 3]);
    }
}

#[test]
fn a_job_that_takes_many_lives_is_finished_stored_and_drawn() {
    let lab = lab_with(SHORT_LIVES);
    let result = lab.json("run s.toml --trials 100 --out run");
    assert_sound(&result, 100);
    assert_eq!(number(&result, "/emulated/served"), 1.0);
    assert_like_twins(&result, "makespan", 0.03);
    assert_like_twins(&result, "reissued", 0.05);

    assert_sound(&lab.json("resume run --trials 120"), 120);
    lab.assert_whole("run", 120);
    assert!(lab.read("run/report.html").contains("Trial 0: finished"));
}

#[test]
fn lost_tasks_wait_while_all_nodes_are_down_and_a_repair_may_take_no_time() {
    let lab = lab_with(SHORT_LIVES);
    for more in ["", "--set hazards.wear.detect=0 --set 'hazards.wear.repair={law=\"fixed\", mean=0}'"] {
        let result = lab.json(&format!("run s.toml --set hazards.wear.per=all {more} --trials 40"));
        assert_eq!(number(&result, "/emulated/served"), 1.0);
        assert_like_twins(&result, "reissued", 0.1);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn under_real_kills_new_processes_finish_the_trial() {
    use crate::support::{children, is_alive, wait_until};

    let lab = lab_with(SHORT_LIVES);
    let run = lab.start("run s.toml --crash kill --trials 1 --json");
    let mut daemons = std::collections::BTreeSet::new();
    wait_until("the run ends", || {
        daemons.extend(children(run.id()));
        !is_alive(run.id())
    });
    let result = run.finish().expect(0).json();
    assert!(daemons.len() >= 6, "{daemons:?}");
    assert_eq!(number(&result, "/emulated/served"), 1.0);
    assert_like_twins(&result, "makespan", 0.25);
}

#[test]
fn a_trace_gives_nodes_back_only_with_repairs_and_its_crashes_go_unnoticed_for_detect() {
    // `a` crashes within 5 s. Detection, the notice and the batch then hold the 20 s of work up for 32 s, and under 2 s are lost.
    let lab = lab_with(
        r#"
        tasks = 10
        recovery = "resubmit"
        allocation = { a = 10 }
        nodes = [{ names = ["a", "b"], service = { law = "fixed", mean = 2 } }]
        network = { per_task = 0, latency = 1 }
        trace = { length = 40, detect = 30, outages = { a = [[5, 40]] } }
        "#,
    );
    let makespan = number(&lab.json("run s.toml --trials 5"), "/emulated/makespan");
    assert!((makespan - 53.0).abs() < 3.5, "{makespan}");

    // Both nodes are down for 10 s in every 25, which is too often for the job to be done in one life.
    let both = "--set 'trace={length=25, outages={a=[[15, 25]], b=[[15, 25]]}}' --set deadline=300 --trials 5";
    for (repairs, reliability) in [(false, 0.0), (true, 1.0)] {
        let result = lab.json(&format!("run s.toml {both} --set trace.repairs={repairs}"));
        assert_eq!(number(&result, "/emulated/reliability"), reliability, "{result}");
    }
}

#[test]
fn daemons_cut_a_trial_at_the_horizon_and_the_run_then_has_no_means() {
    let lab = lab_with(CUT_OFF);
    let result = lab.json("run s.toml --set horizon=30 --trials 5 --out run");
    assert!(number(&result, "/emulated/cut") == 5.0 && result["emulated"]["served"].is_null(), "{result}");
    assert_eq!(column(&lab, "run", "cause"), ["cut"; 5]);
}

#[test]
fn a_sweep_emulates_repairs() {
    let lab = lab_with(CUT_OFF);
    lab.json(
        "sweep s.toml --by emulation --set deadline=45 --vary hazards.switch.repair.mean=20,50 --trials 5 --out sweep",
    );
    assert_eq!(numbers(&lab, "sweep", "reliability"), [1.0, 0.0]);
}

#[test]
fn a_job_with_too_many_strikes_for_daemons_is_refused_before_anything_is_made() {
    let lab = Lab::new();
    let hopeless =
        "--set deadline=1d --set hazards.*.every.mean=0.1 --set hazards.*.detect=0.1 --set hazards.*.repair.mean=0.1";
    lab.cofail(&format!("run restless-8 {hopeless} --out run")).expect(2).saying("the most that daemons run");
    assert!(!lab.path("run").exists());
}

/// The node is back at t, gets its tasks at t + 2, and ends the second at t + 6, just as it crashes again.
const TIED: &str = r#"
tasks = 30
deadline = 25.5
recovery = "resubmit"
nodes = [{ names = "a", service = { law = "fixed", mean = 2 } }]
network = { per_task = 0, latency = 1 }
hazards = [{ name = "reboot", every = { law = "fixed", mean = 6 }, repair = { law = "fixed", mean = 1 } }]
"#;

#[test]
fn a_tie_between_a_repair_and_the_next_crash_is_warned_of() {
    let lab = lab_with(TIED);
    lab.cofail("run s.toml --trials 2").saying("An exact tie changes the tasks");
    let apart = lab.cofail("run s.toml --trials 2 --set hazards.reboot.every.mean=6.9").expect(0);
    assert!(!apart.stderr.contains("exact tie"), "{apart:?}");
}
