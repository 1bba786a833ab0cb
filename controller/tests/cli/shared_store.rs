//! The store where locks fail or do not reach. scripts/e2e/shared-folder.sh has two hosts with a mount each.

use std::collections::BTreeSet;
use std::process::Command;

use crate::support::{COFAIL, Lab, Running, wait_until};

const KILLED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats/1/killed");

/// A lab in which locks fail with an error, or for "0" keep nobody out.
struct BrokenLocks {
    lab: Lab,
}

impl BrokenLocks {
    fn new(error: &str) -> Self {
        let lab = Lab::new();
        lab.write("locks.c", include_str!("broken_locks.c"));
        let flags = ["-shared", "-fPIC", "-o", "locks.so", "locks.c", &format!("-DLOCK_ERROR={error}")];
        lab.spawn(Command::new("cc").args(flags)).finish().expect(0);
        Self { lab }
    }

    fn start(&self, words: &str) -> Running {
        self.lab.spawn(Command::new(COFAIL).args(words.split(' ')).env("LD_PRELOAD", self.lab.path("locks.so")))
    }

    fn rows(&self) -> BTreeSet<String> {
        self.start("export run").finish().stdout.lines().skip(1).map(str::to_owned).collect()
    }
}

#[test]
fn without_working_locks_a_run_is_read_guarded_killed_and_resumed() {
    for error in ["ENOLCK", "ENOSYS", "0"] {
        let site = BrokenLocks::new(error);
        site.start("run pair --trials 10 --out run").finish().expect(0);
        let writer = site.start("resume run --trials 1000000");
        let mut seen = site.rows();
        for _ in 0..3 {
            wait_until("a reader sees more trials", || site.rows().len() > seen.len());
            let now = site.rows();
            assert!(now.is_superset(&seen), "{error}");
            seen = now;
            site.start("report run").finish().expect(0);
            site.start("resume run").finish().expect(2).saying("another cofail is writing");
            assert!(site.lab.path("run/run.sqlite-wal").exists(), "{error}");
        }
        drop(writer);
        site.start("resume run --trials 1").finish().expect(0);
        let rows = site.rows();
        assert!(rows.is_superset(&seen), "{error}");
        site.lab.assert_whole("run", rows.len() as u64);
    }
}

#[test]
fn a_sweep_works_without_locks() {
    let site = BrokenLocks::new("ENOSYS");
    site.start("sweep pair --by emulation --vary policy.at=0,1 --trials 5 --out run").finish().expect(0);
    site.start("resume run --trials 10").finish().expect(0);
    assert_eq!(site.rows().len(), 2);
}

#[test]
fn a_run_killed_on_another_host_can_be_read_and_goes_on_once_the_user_says_so() {
    let lab = Lab::new();
    let writer = lab.start("run pair --trials 1000000 --out run");
    lab.wait_for_trials("run");
    drop(writer);
    let mut claim: serde_json::Value = serde_json::from_str(&lab.read("run/writer.lock")).unwrap();
    (claim["host"], claim["boot_id"]) = ("far-away".into(), "another".into());
    lab.write("run/writer.lock", claim.to_string());

    let saved = lab.rows("run");
    lab.cofail("resume run").expect(2).saying("on far-away").saying("rm run/writer.lock");
    lab.write("run/writer.lock", "");
    lab.cofail("resume run").expect(2).saying("rm run/writer.lock");
    std::fs::remove_file(lab.path("run/writer.lock")).unwrap();
    lab.json("resume run --trials 1");
    let rows = lab.rows("run");
    assert!(!saved.is_empty() && saved.iter().all(|row| rows.contains(row)));
}

#[test]
fn a_run_that_was_killed_under_the_first_release_opens_whole_and_goes_on() {
    let saved = std::fs::read_to_string(format!("{KILLED}/export.csv")).unwrap();
    let site = BrokenLocks::new("ENOLCK");
    for (run, has_locks) in [("here", true), ("there", false)] {
        std::fs::create_dir(site.lab.path(run)).unwrap();
        for file in ["run.sqlite", "run.sqlite-wal", "run.sqlite-shm"] {
            std::fs::copy(format!("{KILLED}/{file}"), site.lab.path(&format!("{run}/{file}"))).unwrap();
        }
        let cofail = |words: &str| if has_locks { site.lab.start(words) } else { site.start(words) };
        for words in ["report", "resume --trials 100 --speedup auto"] {
            cofail(&format!("{words} {run}")).finish().expect(0);
            let export = cofail(&format!("export {run}")).finish().stdout;
            // Later releases may add columns.
            assert!(saved.lines().all(|then| export.lines().any(|now| now.starts_with(then))));
        }
        site.lab.assert_whole(run, 100);
    }
}
