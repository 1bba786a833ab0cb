//! What cofail says when a result would mislead, or is slow to come.

use crate::support::{Lab, wait_until};

#[test]
fn a_policy_that_leaves_an_excess_where_it_is_gets_a_warning_with_the_cause() {
    let lab = Lab::new().with_sample("fleet-300.toml");
    for (words, cause) in [
        ("check fleet-300.toml --set policy.rounding=each", "set policy.rounding=total"),
        ("predict --set tasks=100", "set policy.rounding=total"),
        ("simulate --trials 1 --set tasks=100 --set policy.at=3", "set policy.rounding=total"),
        ("run --trials 1 --set tasks=100 --out run", "set policy.rounding=total"),
        ("sweep --vary tasks=2000,100", "At tasks=100"),
        ("check --set policy.fraction=0.0001", "policy.fraction of 0.0001"),
        ("check --set policy.at=1d", "lower policy.at"),
        ("check --set policy.kind=adaptive --set network.latency=1d", "travel longer"),
        ("check stragglers-8 --set 'policy={kind=\"speed\", at=30, lead=40}'", "policy.lead"),
        ("check pair --set policy.at=1d", "lower policy.at"),
        (
            "check --set allocation=class:hp --set policy.kind=speed --set nodes.standard.service.mean=500",
            "would take longer",
        ),
        ("check --set tasks=150", "moves only 16 tasks of an excess of"),
    ] {
        lab.cofail(words).expect(0).saying("WARN").saying(cause);
    }
    assert!(lab.read("run/report.html").contains("moves nothing"));
    let as_even_as_can_be = "stragglers-8 --set tasks=403 --set policy={kind='speed'}";
    for quiet in ["fleet-300.toml", "testbed-20", "late-4", "stragglers-8", as_even_as_can_be] {
        assert_eq!(lab.cofail(&format!("check {}", quiet.replace('\'', "\\'"))).expect(0).stderr, "");
    }
}

#[test]
fn a_long_command_says_early_how_long_and_why_and_what_would_help() {
    let lab = Lab::new().with_sample("crawl.toml");
    for (words, why, remedy) in [
        ("run crawl.toml", "32 MB", "lower `payload`"),
        ("run pair --speedup 0.01", "--speedup sets", "raise --speedup"),
        ("run pair --precision 0.0001", "trials to run", "raise --precision"),
        ("simulate --trials 1000000000", "1,000,000,000 trials", "lower --trials"),
        ("sweep --vary tasks=1000,2000 --by simulation --trials 100000000", "2 points", "--vary"),
        ("optimize mixed-20 --effort 1000", "20 nodes", "lower --effort"),
    ] {
        let command = lab.start(words);
        wait_until("it has spoken", || command.stderr().contains("This will take about"));
        assert!(command.stderr().contains(why) && command.stderr().contains(remedy), "{}", command.stderr());
    }
}

#[test]
fn no_message_lets_a_terminal_act_on_a_users_text() {
    let lab = Lab::new().with_sample("escapes.toml");
    let shown = lab.cofail("check escapes.toml").expect(0).stdout;
    assert!(shown.contains(r#"It runs `echo "real\u001b[2K\u000dIt runs `true"`"#), "{shown}");

    lab.write("lines.toml", lab.read("escapes.toml").replace(r"\r", r"\n"));
    assert_eq!(lab.cofail("check lines.toml").stdout.lines().count(), shown.lines().count());

    lab.write("\x1b[2K.csv", "no header");
    for words in [
        "run escapes.toml --set policy={}",
        "check 'no\x1b[2Kfile'",
        "check 'no\nfile'",
        "check pair --set 'na\x1b[2Kme=1'",
        "check pair --set 'name=\u{202e}riap'",
        "check pair --set 'policy.kind=\u{9b}2K'",
        "check --no\x1b[2Kflag",
        "report '\x1b[2K'",
        "sweep pair --vary 'name=\u{202e}a,b'",
        "fit failures '\x1b[2K.csv'",
    ] {
        let ended = lab.cofail(words);
        let said = ended.stdout + &ended.stderr;
        assert!(said.contains("\\u") && !said.contains(['\x1b', '\r', '\u{9b}', '\u{202e}']), "{words:?}: {said:?}");
    }
}
