//! Faults of the testbed itself. Each ends in the right estimate or a clear error, and loses no finished trial.

use std::process::Command;
use std::time::{Duration, Instant};

use rustix::process::Signal;
use serde_json::Value;

use crate::support::{COFAIL, Lab, Running, assert_sound, children, is_alive, number, signal, wait_until};

const TRIALS: u32 = 1500;

/// A run that has stored some trials and has most still to do, and its daemons.
fn under_way(lab: &Lab) -> (Running, Vec<u32>) {
    let run = lab.start(&format!("run --trials {TRIALS} --out run --json"));
    lab.wait_for_trials("run");
    let daemons = children(run.id());
    assert_eq!(daemons.len(), 20);
    (run, daemons)
}

fn survives(upset: impl FnOnce(u32), incident: &str) {
    let lab = Lab::new();
    let (run, daemons) = under_way(&lab);
    upset(daemons[0]);
    let result = run.finish().expect(0).saying(incident).json();
    assert_sound(&result, TRIALS);
    lab.assert_whole("run", TRIALS.into());
    assert!(
        number(&result, "/emulated/invalid") > 0.0 && result["incidents"].to_string().contains(incident),
        "{result}"
    );
    assert!(!daemons.into_iter().any(is_alive));
}

/// Resumes `run`, and checks that what it had stored is still there.
fn resumes(lab: &Lab, run: &str) -> Value {
    let before = lab.rows(run);
    assert!(!before.is_empty() && before.len() < TRIALS as usize);
    let result = lab.json(&format!("resume {run}"));
    assert_sound(&result, TRIALS);
    lab.assert_whole(run, TRIALS.into());
    let after = lab.rows(run);
    assert!(before.iter().all(|row| after[row[0].parse::<usize>().unwrap()] == *row));
    result
}

#[test]
fn a_daemon_that_is_stopped_for_two_seconds_is_waited_for() {
    let pause = |daemon| {
        signal(daemon, Signal::STOP);
        std::thread::sleep(Duration::from_secs(2));
        signal(daemon, Signal::CONT);
    };
    survives(pause, "stalled");
}

#[test]
fn a_daemon_that_is_killed_is_restarted() {
    survives(|daemon| signal(daemon, Signal::KILL), "lost");
}

#[test]
#[ignore = "slow"]
fn a_daemon_that_hangs_is_replaced() {
    survives(|daemon| signal(daemon, Signal::STOP), "did not answer");
}

#[test]
fn a_killed_controller_takes_its_daemons_along_and_its_run_resumes() {
    let lab = Lab::new();
    let (run, daemons) = under_way(&lab);
    lab.cofail("resume run").expect(2).saying("another cofail is writing");
    signal(daemons[0], Signal::STOP);
    signal(run.id(), Signal::KILL);
    let killed = Instant::now();
    wait_until("the daemons are gone", || !daemons.iter().copied().any(is_alive));
    assert!(killed.elapsed() < Duration::from_secs(5));
    resumes(&lab, "run");
}

#[test]
fn ctrl_c_gives_the_partial_result() {
    let lab = Lab::new();
    let run = lab.start("run --trials 1000000 --out run --json");
    lab.wait_for_trials("run");
    let daemons = children(run.id());
    signal(run.id(), Signal::INT);
    let result = run.finish().expect(130).saying("cofail resume run").json();
    assert_eq!(result["verdict"], "unfinished");
    assert_eq!(number(&result, "/emulated/trials") as usize, lab.rows("run").len());
    assert!(lab.path("run/report.html").exists() && !daemons.into_iter().any(is_alive));
}

#[test]
fn a_fault_after_ctrl_c_does_not_restart_the_run() {
    let lab = Lab::new();
    let run = lab.start("run --trials 1000000 --out run --json");
    lab.wait_for_trials("run");
    let daemon = children(run.id())[0];
    // While it is stopped, the trials under way cannot finish, so the controller is still waiting when it dies.
    for (process, what) in [(daemon, Signal::STOP), (run.id(), Signal::INT), (daemon, Signal::KILL)] {
        signal(process, what);
        std::thread::sleep(Duration::from_millis(20));
    }
    assert_eq!(run.finish().expect(130).json()["verdict"], "unfinished");
}

#[test]
#[ignore = "slow"]
fn a_machine_with_every_core_loaded_gives_the_right_estimate() {
    let lab = Lab::new();
    let _load = lab.start("simulate --trials 1000000000");
    assert_sound(&lab.json("run --trials 1000"), 1000);
}

#[test]
fn a_write_that_fails_stops_the_run_and_keeps_its_trials() {
    let lab = Lab::new();
    let script = format!("trap '' XFSZ; ulimit -f 2000; exec \"$0\" run --trials {TRIALS} --out run");
    lab.spawn(Command::new("sh").args(["-c", &script, COFAIL]))
        .finish()
        .expect(1)
        .saying("cannot write to run/run.sqlite");
    resumes(&lab, "run");
}

#[test]
#[ignore = "needs root, to mount a small disk"]
fn a_full_disk_stops_the_run_and_keeps_its_trials() {
    let lab = Lab::new();
    let script = format!(
        "mkdir disk && mount -t tmpfs -o size=1m none disk || exit 99
         \"$0\" run --trials {TRIALS} --out disk/run; code=$?; cp -r disk/run rescued; exit $code"
    );
    lab.spawn(Command::new("unshare").args(["--mount", "sh", "-c", &script, COFAIL]))
        .finish()
        .expect(1)
        .saying("disk is full");
    resumes(&lab, "rescued");
}
