//! What Compose relies on, as far as it can be checked without Docker. `scripts/e2e/compose.sh` does the rest.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::{COFAIL, Ended, Lab};

#[test]
fn no_service_can_pull_the_image() {
    let file = Lab::new().cofail("compose pair").expect(0).stdout;
    let (nodes, controller) = file.split_once("\n  controller:\n").unwrap();
    assert!(nodes.contains("\n  pull_policy: never\n"), "{file}");
    assert!(controller.contains("\n    pull_policy: build\n"), "{file}");
    let images: Vec<&str> = file.lines().filter_map(|line| line.trim().strip_prefix("image: ")).collect();
    assert_eq!(images, ["${COFAIL_IMAGE:-localhost/cofail}"; 2]);
}

/// Runs `cofail compose` for `nodes`, where `ip` reports a neighbour table of `limit` entries.
fn compose_with_table(nodes: usize, limit: u32) -> Ended {
    let lab = Lab::new();
    let scenario = format!(
        "tasks = 100\n[[nodes]]\nnames = [\"n[1-{nodes}]\"]\nservice = {{ law = \"exponential\", mean = 1 }}\n"
    );
    lab.write("many.toml", scenario);
    lab.write(
        "ip",
        format!("#!/bin/sh\necho 'inet arp_cache\n    thresh1 128 thresh2 512 thresh3 {limit} gc_int 30000'\n"),
    );
    std::fs::set_permissions(lab.path("ip"), std::fs::Permissions::from_mode(0o755)).unwrap();
    lab.spawn(Command::new(COFAIL).args(["compose", "many.toml"]).env("PATH", lab.path(""))).finish().expect(0)
}

#[test]
fn a_fleet_too_large_for_the_neighbour_table_is_told_the_sysctl() {
    assert_eq!(compose_with_table(31, 1024).stderr, "");
    let warned = compose_with_table(32, 1024).saying("1,056 entries").saying("net.ipv4.neigh.default.gc_thresh3=4096");
    let roomy = compose_with_table(32, 4096);
    assert_eq!(roomy.stderr, "");
    assert_eq!(warned.stdout, roomy.stdout);
}

#[test]
fn health_with_insecure_ignores_inherited_credentials() {
    let lab = Lab::new();
    let daemon = lab.start("node --listen 127.0.0.1:0 --insecure");
    let mut health = Command::new(COFAIL);
    health.args(["health", &daemon.address()]).env("COFAIL_CREDENTIALS", "missing.pem");
    lab.spawn(&mut health).finish().expect(2).saying("missing.pem");
    lab.spawn(health.arg("--insecure")).finish().expect(0);
}

#[test]
fn health_with_insecure_does_not_pass_a_daemon_that_wants_tls() {
    let lab = Lab::new();
    lab.cofail("credentials fleet.pem").expect(0);
    let daemon = lab.start("node --listen 127.0.0.1:0 --credentials fleet.pem");
    lab.cofail(&format!("health {} --credentials fleet.pem", daemon.address())).expect(0);
    lab.cofail(&format!("health {} --insecure", daemon.address())).expect(1);
}

#[test]
fn health_needs_no_folder_for_a_token() {
    let lab = Lab::new();
    let daemon = lab.start("node --listen 127.0.0.1:0");
    let homeless = Lab::new();
    homeless.write("config", "a file, where the token's folder would go");
    homeless.cofail(&format!("health {}", daemon.address())).expect(0);
}
