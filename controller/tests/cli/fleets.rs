//! Attached fleets, their security, and the fidelity modes. ssh, Slurm, Compose and tc are in scripts/e2e.

use crate::support::{Lab, assert_sound, number};

#[test]
fn an_attached_fleet_serves_one_controller_at_a_time() {
    let lab = Lab::new();
    let daemons = lab.start("node --listen 127.0.0.1:0 --count 2");
    let attach = format!("--attach {}", daemons.address());
    let first = lab.start(&format!("run pair {attach} --trials 1000000 --out first"));
    lab.wait_for_trials("first");
    lab.cofail(&format!("run pair {attach}")).expect(1).saying("serving another controller");
    drop(first);
    assert_sound(&lab.json(&format!("run pair {attach}")), 500);
    lab.cofail(&format!("run late-4 {attach}")).expect(2).saying("names only 2 daemons");
}

#[test]
fn under_tls_a_caller_with_no_or_foreign_credentials_is_refused() {
    let lab = Lab::new();
    for file in ["ours.pem", "theirs.pem"] {
        lab.cofail(&format!("credentials {file}")).expect(0);
    }
    lab.cofail("credentials ours.pem").expect(2).saying("exists");
    // This caller trusts our daemons, so it is they who must turn it away.
    let blocks =
        |file| lab.read(file).split_inclusive("-----END CERTIFICATE-----\n").map(str::to_owned).collect::<Vec<_>>();
    let (ours, theirs) = (blocks("ours.pem"), blocks("theirs.pem"));
    lab.write("intruder.pem", format!("{}{}{}", theirs[0], ours[1], theirs[2]));

    let daemons = lab.start("node --listen 127.0.0.1:0 --count 2 --credentials ours.pem");
    let run = format!("run pair --trials 200 --attach {}", daemons.address());
    for stranger in ["", "--insecure", "--credentials theirs.pem", "--credentials intruder.pem"] {
        assert_eq!(lab.cofail(&format!("{run} {stranger}")).expect(1).saying("credentials").stdout, "");
    }
    assert_sound(&lab.json(&format!("{run} --credentials ours.pem")), 200);
    let first = daemons.address().split(',').next().unwrap().to_owned();
    lab.cofail(&format!("health {first} --credentials ours.pem")).expect(0);
    lab.cofail(&format!("health {first} --credentials intruder.pem")).expect(1);
}

#[test]
fn bracketed_ipv6_addresses_work_with_and_without_tls() {
    if std::net::TcpListener::bind("[::1]:0").is_err() {
        return eprintln!("skipped: this machine has no IPv6, so only scripts/e2e can test it");
    }
    let lab = Lab::new();
    lab.cofail("credentials fleet.pem").expect(0);
    for access in ["", "--credentials fleet.pem"] {
        let daemons = lab.start(&format!("node --listen [::1]:0 --count 2 {access}"));
        let addresses = daemons.address();
        let (first, second) = addresses.split_once(',').unwrap();
        lab.cofail(&format!("health {first} {access}")).expect(0);
        let as_range = second.replace("]:", "]:[") + "]";
        assert_sound(&lab.json(&format!("run pair --trials 100 --attach {first},{as_range} {access}")), 100);
        // A daemon is no policy, and says so once it has been reached.
        if access.is_empty() {
            let policy = format!("--set policy.kind=external --set policy.address={first}");
            lab.cofail(&format!("simulate pair --trials 1 {policy}")).expect(1).saying("failed:");
        }
    }
}

#[test]
fn fleets_that_cannot_work_are_refused() {
    let lab = Lab::new();
    lab.write("empty.pem", "");
    for (words, complaint) in [
        ("node --listen 0.0.0.0:0", "needs --credentials"),
        ("node --credentials empty.pem", "two certificates and a key"),
        ("run pair --attach 127.0.0.1:1,127.0.0.1:1", "twice"),
        ("run pair --ssh=-oProxyCommand=x", "not a host name"),
        ("health [::1", "[IPV6]:PORT"),
        ("run pair --ssh a --slurm", "cannot be used with"),
        ("run pair --crash kill --shaping tc", "do not combine"),
    ] {
        lab.cofail(words).expect(2).saying(complaint);
    }
}

#[test]
fn real_kills_are_found_by_the_peers_and_batches_come_back() {
    let result = Lab::new().json("run late-4 --crash kill --trials 12");
    assert_eq!(result["verdict"], "inconclusive");
    assert!(
        number(&result, "/emulated/twin_agreement") > 0.8 && number(&result, "/emulated/detection/count") > 10.0,
        "{result}"
    );
    assert_eq!(result["incidents"], serde_json::json!([]));
}

#[test]
fn calibration_finds_the_link_that_differs_and_keeps_the_reliability() {
    let lab = Lab::new();
    let scenario = r#"late-4 --set 'network.links=[{between=["a","c"], per_task=1}]'"#;
    let measured = lab.json(&format!("calibrate {scenario} --samples 2000 --out measured.toml"));
    assert!((number(&measured, "/per_task") / 0.5 - 1.0).abs() < 0.15, "{measured}");
    assert_eq!(lab.read("measured.toml").matches("between").count(), 1, "{measured}");
    let theory = |scenario: &str| number(&lab.json(&format!("predict {scenario}")), "/theory/reliability");
    assert!((theory("measured.toml") - theory(scenario)).abs() < 0.02);
    lab.write("mine.toml", "tasks = 1");
    lab.cofail("calibrate late-4 --out mine.toml").expect(2).saying("--force");
}

#[test]
fn the_checked_in_compose_files_are_what_the_command_prints() {
    let lab = Lab::new();
    assert_eq!(lab.cofail("compose").stdout, include_str!("../../../docker-compose.yml"));
    assert_eq!(lab.cofail("compose --tc").stdout, include_str!("../../../deploy/compose.tc.yml"));
    let odd = lab.cofail("compose pair --set 'name=$HOME: \"x\"'").stdout;
    assert!(odd.contains(r#"["pair","--attach=node-[1-2]","--set=name=$$HOME: \"x\""]"#) && !odd.contains("node-3"));
}
