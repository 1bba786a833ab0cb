//! Recovery, repeated reallocation, and users' own policies and tasks.

use rustix::process::Signal;

use crate::support::{Lab, assert_sound, is_alive, number, signal, wait_until};

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples");

#[test]
fn resubmission_on_daemons_matches_the_closed_form() {
    let lab = Lab::new();
    lab.write("handover.toml", include_str!("../../../crates/analysis/tests/handover.toml"));
    let result = lab.json("run handover.toml --trials 1500");
    assert_sound(&result, 1500);
    assert!((number(&result, "/emulated/reliability") - 0.6976).abs() < 0.05, "{result}");
    assert!((number(&result, "/emulated/reissued") - 0.6321).abs() < 0.05, "{result}");
}

#[test]
fn with_a_safe_node_resubmission_finishes_every_trial_on_daemons() {
    let lab = Lab::new();
    let harsh =
        "late-4 --set recovery=resubmit --set nodes.0.failure.mean=60 --set 'risk_groups.0.members=[\"b\",\"c\"]'";
    for more in [
        "--trials 300",
        "--trials 300 --set network.undelivered=strand --set policy.every=15",
        "--trials 8 --crash kill",
    ] {
        let result = lab.json(&format!("run {harsh} {more}"));
        let (ours, twins) = (number(&result, "/emulated/reissued"), number(&result, "/simulated/reissued"));
        assert!(number(&result, "/emulated/reliability") == 1.0 && (ours / twins - 1.0).abs() < 0.2, "{result}");
    }
}

#[test]
fn the_adaptive_policy_runs_on_daemons_as_in_the_simulator() {
    let result = Lab::new().json("run stragglers-8 --trials 300");
    let gap = number(&result, "/emulated/reliability") - number(&result, "/simulated/reliability");
    assert!(
        result["theory"].is_null() && gap.abs() < 0.06 && number(&result, "/emulated/twin_agreement") > 0.85,
        "{result}"
    );
}

/// One node whose tasks are the shell `script`, and which crashes at `crash`.
fn shell_task(lab: &Lab, script: &str, crash: f64) {
    let work = format!("work = {{ command = ['sh', '-c', '''{script}''', 'task'] }}");
    let laws = format!("service = {{ law = 'fixed', mean = 2 }}\nfailure = {{ law = 'fixed', mean = {crash} }}");
    lab.write(
        "task.toml",
        format!("tasks = 3\npayload = 100000\n[[nodes]]\nnames = 'a; touch injected'\n{work}\n{laws}\n"),
    );
}

#[test]
fn a_scenario_alone_runs_no_program() {
    let lab = Lab::new();
    shell_task(&lab, "touch ran", 99.0);
    let policy = r#"pair --set 'policy={kind="external", command=["touch", "ran"]}'"#;
    for words in [
        "run task.toml",
        "calibrate task.toml",
        &format!("simulate {policy}"),
        &format!("optimize {policy}"),
        &format!("sweep {policy} --vary tasks=10 --by simulation"),
    ] {
        lab.cofail(words).expect(2).saying("--allow-commands");
    }
    lab.cofail("simulate task.toml").expect(0);
    let daemon = lab.start("node --listen 127.0.0.1:0");
    lab.cofail(&format!("run task.toml --allow-commands --attach {}", daemon.address()))
        .expect(1)
        .saying("--allow-commands");
    assert!(!lab.path("ran").exists());
}

#[test]
fn a_command_gets_its_task_id_and_payload_and_a_failure_stops_the_run() {
    let lab = Lab::new();
    shell_task(&lab, r#"echo $1 $(wc -c) "$COFAIL_NODE" >> seen"#, 99.0);
    assert_eq!(number(&lab.json("run task.toml --allow-commands --trials 1"), "/emulated/speedup"), 1.0);
    assert!(
        lab.read("seen")
            .ends_with("0 100000 a; touch injected\n1 100000 a; touch injected\n2 100000 a; touch injected\n")
    );
    assert!(!lab.path("injected").exists());
    shell_task(&lab, "exit 7", 99.0);
    lab.cofail("run task.toml --allow-commands").expect(1).saying("exit status: 7");
}

#[test]
#[cfg(target_os = "linux")]
fn a_crash_ends_the_tasks_whole_process_group() {
    let lab = Lab::new();
    let grandchildren = || {
        std::fs::read_to_string(lab.path("pids"))
            .unwrap_or_default()
            .lines()
            .map(|pid| pid.parse().unwrap())
            .collect::<Vec<u32>>()
    };
    shell_task(&lab, "sleep 999 & echo $! >> pids; wait", 0.5);
    for mode in ["soft", "kill"] {
        assert_eq!(
            number(&lab.json(&format!("run task.toml --allow-commands --trials 2 --crash {mode}")), "/emulated/served"),
            0.0
        );
    }
    let before = grandchildren().len();
    shell_task(&lab, "sleep 999 & echo $! >> pids; wait", 99.0);
    let run = lab.start("run task.toml --allow-commands");
    wait_until("a task runs", || grandchildren().len() > before);
    signal(run.id(), Signal::KILL);
    assert!(before >= 4);
    wait_until("no task is left", || !grandchildren().into_iter().any(is_alive));
}

fn python_policy(script: &str) -> String {
    format!(r#"--allow-commands --set policy.kind=external --set 'policy.command=["python3", "{script}"]'"#)
}

#[test]
#[ignore = "needs Python with grpcio and grpcio-tools"]
fn the_python_copy_of_cf_aware_ends_every_trial_as_the_built_in_one_does() {
    let lab = Lab::new();
    let python = python_policy(&format!("{EXAMPLES}/cf_aware.py"));
    for scenario in
        ["mixed-20", "late-4", "late-4 --set policy.every=20 --set policy.on_notice=true --set failures=independent"]
    {
        // The makespans add up to the same bits only if every trial is the same.
        let built_in = lab.json(&format!("simulate {scenario} --set policy.kind=cf-aware --trials 100"));
        assert_eq!(lab.json(&format!("simulate {scenario} {python} --trials 100")), built_in);
    }
    let sweep =
        lab.json(&format!("sweep late-4 {python} --vary policy.kind=cf-aware,external --by simulation --trials 300"));
    assert!(number(&sweep, "/points/1/difference/mean") == 0.0 && sweep["points"][1]["theory"].is_null());
    assert_sound(&lab.json(&format!("run late-4 {python} --trials 200")), 200);
}

#[test]
#[ignore = "needs Python with grpcio and grpcio-tools"]
fn a_python_policy_that_misbehaves_stops_the_run_by_name() {
    let lab = Lab::new();
    for (answer, complaint) in [
        ("os._exit(1)", "crashed"),
        ("time.sleep(99)", "did not answer within 1s"),
        ("1 / 0", "division by zero"),
        ("{1: 1000}", "impossible transfer: 1000 tasks"),
        ("{view.me: 1}", "to the node itself"),
    ] {
        let script = format!("import os, sys, time\nsys.path.append('{EXAMPLES}')\nimport cf_aware\n");
        // The second misbehaves only in the copies that the daemons start.
        for (command, when) in
            [("simulate", "True"), ("run --trials 20", "'--worker' in open(f'/proc/{os.getppid()}/cmdline').read()")]
        {
            lab.write(
                "bad.py",
                format!("{script}cf_aware.decide = lambda view: {answer} if {when} else {{}}\ncf_aware.serve()\n"),
            );
            lab.cofail(&format!("{command} late-4 {} --set policy.timeout=1", python_policy("bad.py")))
                .expect(1)
                .saying("`python3 bad.py`")
                .saying(complaint);
        }
    }
}

#[test]
fn every_command_has_an_example_and_is_completed() {
    let lab = Lab::new();
    let (help, completions) = (lab.cofail("--help").stdout, lab.cofail("completions bash").expect(0).stdout);
    let commands = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<&str> =
        commands.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next()).collect();
    assert!(commands.len() > 15);
    for command in commands.into_iter().filter(|&command| command != "help") {
        assert!(
            lab.cofail(&format!("{command} --help")).stdout.contains("Example") && completions.contains(command),
            "{command}"
        );
    }
}
