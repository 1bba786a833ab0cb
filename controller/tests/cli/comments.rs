//! The commands that write a scenario keep what its author wrote.

use crate::support::Lab;

const MINE: &str = r#"# My two machines.
tasks = 12
deadline = "5min"  # the lab closes
allocation = { gpu2 = 12 }

# Both are old.
[[nodes]]
names = ["gpu2", "gpu10"]  # in the basement
service = { law = "gamma", mean = "2s", sd = 1 }  # a guess
failure = { law = "exponential", mean = "1h" }  # another guess

[network]
per_task = 0.1  # over Wi-Fi

[policy]
kind = "none"  # for now
fraction = 0.5  # never tuned
# That is all.
"#;

/// Runs `command`, which reads IN, on `MINE` and then on its own output. Returns what it wrote the second time.
fn rewritten_twice(lab: &Lab, command: &str) -> String {
    lab.write("mine.toml", MINE);
    for input in ["mine.toml", "out.toml"] {
        lab.cofail(&format!("{} --out out.toml", command.replace("IN", input))).expect(0);
    }
    lab.cofail("check out.toml").expect(0);

    let written = lab.read("out.toml");
    for comment in MINE.lines().filter_map(|line| Some(&line[line.find('#')?..])) {
        assert_eq!(written.lines().filter(|line| line.ends_with(comment)).count(), 1, "`{comment}` in\n{written}");
    }
    assert!(written.contains("deadline = \"5min\"  # the lab closes\n"), "{written}");
    assert!(written.starts_with("# Written by") && written.matches("# Written by").count() == 1, "{written}");
    written
}

#[test]
fn optimize_keeps_comments_and_writes_in_the_settings() {
    let written = rewritten_twice(&Lab::new(), "optimize IN --set network.per_task=0.2");
    assert!(written.contains("kind = \"plan\"  # for now\n"), "{written}");
    assert!(written.contains("per_task = 0.2  # over Wi-Fi\n"), "{written}");
}

#[test]
fn calibrate_keeps_comments_and_the_laws_that_it_does_not_measure() {
    let written = rewritten_twice(&Lab::new(), "calibrate IN --samples 20");
    assert!(written.contains("mean = \"1h\" }  # another guess\n") && !written.contains("\"2s\""), "{written}");
}

#[test]
fn fit_into_keeps_comments_and_the_laws_that_it_does_not_fit() {
    let lab = Lab::new();
    lab.write("log.csv", include_str!("../../../crates/traces/tests/samples/outages.csv"));
    let written = rewritten_twice(&lab, "fit failures log.csv --into IN");
    assert!(written.contains("mean = \"2s\", sd = 1 }  # a guess\n") && !written.contains("\"1h\""), "{written}");
}

#[test]
fn a_comment_in_another_encoding_is_not_garbled_in_silence() {
    let lab = Lab::new();
    lab.write("latin.toml", [b"# Caf\xe9\n", MINE.as_bytes()].concat());
    lab.cofail("optimize latin.toml --method pairwise --out best.toml").expect(0).saying("neither UTF-8 nor UTF-16");
    assert!(lab.read("best.toml").contains("# Caf\u{fffd}\n# My two machines."));
}
