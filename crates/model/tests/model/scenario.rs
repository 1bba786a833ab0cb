use std::path::Path;

use cofail_model::scenario::{BUILT_IN, NodeSpec, Rounding, Scenario, ScenarioError, expand, write_law};
use cofail_text as text;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const SMALL: &str = r#"tasks = 10

[[nodes]]
names = ["gpu[01-03]"]
class = "fast"
service = { law = "fixed", mean = "500ms" }

[[nodes]]
names = [7]
service = { law = "gamma", mean = 2, sd = 1 }

[[risk_groups]]
name = "rack"
members = ["gpu[01-02]"]
probability = 0.5
hit = { gpu01 = 0.2, gpu02 = 0.4 }
time = { law = "exponential", mean = "1.5h" }
"#;

fn small(settings: &[&str]) -> Result<Scenario, ScenarioError> {
    Scenario::parse("dir/small.toml", SMALL, settings)
}

fn allocation(scenario: &Scenario) -> Vec<u32> {
    scenario.nodes.iter().map(NodeSpec::allocation).collect()
}

fn all_but_source(scenario: &Scenario) -> String {
    format!("{scenario:?}").replace(&format!("source: {:?}", scenario.source()), "")
}

#[test]
fn names_units_and_defaults_are_read() {
    let scenario = small(&[]).unwrap();
    assert_eq!(scenario.name, "small");
    assert_eq!(scenario.names(0..4), "gpu01, gpu02, gpu03, 7");
    assert_eq!(scenario.nodes[0].service().mean(), 0.5);
    assert_eq!(scenario.groups[0].time.mean(), 5400.0);
    assert_eq!(scenario.groups[0].members, [(0, 0.2), (1, 0.4)]);
    assert_eq!((scenario.policy.trigger(), scenario.policy.lead), (None, 10.0));
}

#[test]
fn shares_round_by_largest_remainder_with_ties_to_the_earlier_node() {
    for (rule, expected) in [
        ("allocation=uniform", [3, 3, 2, 2]),
        ("allocation=speed", [3, 3, 3, 1]),
        ("allocation=class:fast", [4, 3, 3, 0]),
        ("allocation={7=4, \"gpu[02-03]\"=3}", [0, 3, 3, 4]),
    ] {
        assert_eq!(allocation(&small(&[rule]).unwrap()), expected, "{rule}");
    }
}

#[test]
fn ranges_expand_as_in_slurm() {
    assert_eq!(expand("r[1-2]n[08-10,3]").unwrap()[..5], ["r1n08", "r1n09", "r1n10", "r1n3", "r2n08"]);
    for bad in ["n[3-1]", "n[1-", "n]", "n[]", "n[a-b]", "n[0-99999999999]", "a[1-100]b[1-100]"] {
        assert!(expand(bad).is_err(), "{bad}");
    }
}

#[test]
fn settings_reach_list_entries_by_position_name_or_star() {
    let settings = ["nodes[1].service.mean=4", "nodes.fast.service.mean=3", "risk_groups.*.hit=1", "event=rack"];
    let scenario = small(&settings).unwrap();
    assert_eq!((scenario.nodes[0].service().mean(), scenario.nodes[3].service().mean()), (3.0, 4.0));
    assert_eq!((scenario.groups[0].hit(1), scenario.groups[0].probability), (Some(1.0), 1.0));
    assert_eq!(scenario.with(&["event=none"]).unwrap().groups[0].probability, 0.5);
}

#[test]
fn an_error_shows_the_file_the_line_and_a_suggestion() {
    let error = Scenario::parse("a.toml", &SMALL.replace("class", "clas"), &[""; 0]).unwrap_err();
    let expected = "a.toml:5: unknown key `clas` in `nodes`\n  5 | clas = \"fast\"\n  help: did you mean `class`?";
    assert_eq!(error.to_string(), expected);
}

#[test]
fn bad_values_are_refused_with_their_cause() {
    let two_groups = r#"risk_groups=[
        {name="a", members=[7], probability=0.6, hit=1, time={law="fixed", mean=1}},
        {name="b", members=[7], probability=0.6, hit=1, time={law="fixed", mean=1}}]"#;
    for (setting, cause) in [
        ("tasks=0", "from 1 to 100000000"),
        ("tasks=100000001", "from 1 to 100000000"),
        ("format=2", "upgrade cofail"),
        ("deadline=-1", "positive time"),
        ("network.latency=nan", "time of 0 or more"),
        ("network.latency=inf", "time of 0 or more"),
        ("network.jitter={law=\"exponential\", mean=2}", "mean of 1"),
        ("network.links=[{between=[7, 7]}]", "duplicate node"),
        ("nodes.1.names=gpu02", "duplicate node name `gpu02`"),
        ("nodes.1.names=n[1-4998]", "5000 nodes"),
        ("nodes.1.service={law=\"pareto\", mean=1, shape=1}", "no finite mean"),
        ("nodes.1.service.shape=2", "either `sd` or `shape`"),
        ("nodes.1.service={law=\"empirical\", samples=[]}", "no finite, positive mean"),
        ("nodes.5.class=x", "no entry `5`"),
        ("risk_groups.rack.members=gpu1", "did you mean `gpu01`?"),
        ("risk_groups.rack.members=gpu01", "only one of `members` and `hit`"),
        ("risk_groups.rack.hit=1.1", "from 0 to 1"),
        (two_groups, "sums to 1.2"),
        ("event=rak", "did you mean `rack`?"),
        ("allocation={7=9}", "places 9 tasks"),
        ("allocation=class:slow", "unknown class"),
        ("policy.kind=sped", "did you mean `speed`?"),
        ("policy={kind=\"plan\", transfers=[{from=7, to=\"gpu01\", tasks=3}]}", "sends 3 tasks from node `7`"),
        ("policy", "KEY=VALUE"),
    ] {
        let error = small(&[setting]).unwrap_err().to_string();
        assert!(error.contains(cause), "{setting}: {error}");
    }
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let clean = small(&[]).unwrap();
    let windows = SMALL.replace('\n', "\r\n");
    let utf16: Vec<u8> = format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let shouted = SMALL.replace("tasks", "Tasks").replace("fixed", "FIXED").replace("service", "Service");
    let latin1_comment = [b"# caf\xe9\n", SMALL.as_bytes()].concat();
    for bytes in [format!("\u{feff}{windows}").into_bytes(), utf16, shouted.into_bytes(), latin1_comment] {
        let scenario = Scenario::from_text(&text::decode(&bytes)).unwrap();
        assert_eq!(format!("{:?}", scenario.nodes), format!("{:?}", clean.nodes));
    }
}

/// Those of the first release.
const FIRST_BUILT_INS: &[(&str, &str)] = BUILT_IN.split_at(7).0;

#[test]
fn the_resolved_text_reads_back_as_the_same_scenario() {
    for (name, _) in BUILT_IN {
        let scenario = Scenario::load(Path::new(name), &["deadline=5min"]).unwrap();
        let read_back = Scenario::from_text(scenario.text()).unwrap();
        assert_eq!(all_but_source(&read_back), all_but_source(&scenario));
    }
}

#[test]
fn what_the_first_release_wrote_keeps_rounding_each_batch() {
    use Rounding::{Each, Total};
    let rounding = |text: &str, settings: &[&str]| Scenario::parse("it", text, settings).unwrap().policy.rounding;
    assert_eq!((rounding(SMALL, &[]), Scenario::from_text(SMALL).unwrap().policy.rounding), (Total, Each));
    for &(_, text) in FIRST_BUILT_INS {
        let as_first_printed = text.replace("rounding = \"each\"", "");
        assert_eq!([text, &as_first_printed].map(|text| rounding(text, &["policy={kind='speed'}"])), [Each; 2]);
        assert_eq!(rounding(text, &["policy.rounding=total"]), Total);
        assert_eq!(rounding(&format!("payload = 1\n{as_first_printed}"), &[]), Total);
    }
}

#[test]
fn the_source_outlives_settings_and_edits() {
    let scenario = small(&["tasks=20"]).unwrap().with(&["deadline=9"]).unwrap().without_failures().unwrap();
    assert_eq!((scenario.source(), scenario.tasks), (SMALL, 20));
}

#[test]
fn an_edited_table_keeps_the_rounding_unless_it_states_one() {
    for (name, _) in FIRST_BUILT_INS {
        for rounding in [Rounding::Total, Rounding::Each] {
            let scenario = Scenario::load(Path::new(name), &[format!("policy.rounding={}", rounding.name())]).unwrap();
            let mut table: toml::Table = scenario.text().parse().unwrap();
            assert_eq!(scenario.with_table(table.clone()).unwrap().text(), scenario.text());
            table["policy"].as_table_mut().unwrap().remove("rounding");
            assert_eq!(scenario.with_table(table).unwrap().text(), scenario.text());
        }
    }
}

#[test]
fn taking_failures_out_is_the_same_as_switching_each_kind_off() {
    let all_off = [
        "event=none",
        "deadline=none",
        "trace=none",
        "recovery=none",
        "risk_groups=[]",
        "nodes.*.failure=none",
        "hazards=none",
    ];
    let shouted = small(&["nodes.1.Failure={law='fixed', mean=1}", "trace={length=9, outages={7=[[1, 2]]}}"]).unwrap();
    let built_in = BUILT_IN.map(|(name, _)| Scenario::load(Path::new(name), &["deadline=5min"]).unwrap());
    for scenario in built_in.iter().chain([&shouted]) {
        let without = scenario.without_failures().unwrap();
        assert_eq!(without.text(), scenario.with(&all_off).unwrap().text());
        assert!(!without.fallible().contains(&true));
    }
}

#[test]
fn failures_come_out_of_a_lone_table_of_nodes_too() {
    let nodes = "nodes={names=['gpu[01-02]'], service={law='fixed', mean=1}, failure={law='fixed', mean=1}}";
    assert_eq!(small(&[nodes]).unwrap().without_failures().unwrap().fallible(), [false; 2]);
}

#[test]
fn daemons_are_told_of_rounding_only_where_they_must_know_it() {
    for (kind, rounding, told) in [("speed", "total", true), ("speed", "each", false), ("none", "total", false)] {
        let scenario = small(&[&format!("policy={{kind='{kind}', Rounding='{rounding}'}}")]).unwrap();
        let text = scenario.text_for_daemons();
        assert_eq!(text.to_lowercase().contains("rounding"), told, "{text}");
        assert!(kind == "none" || Scenario::from_text(&text).unwrap().policy.rounding == scenario.policy.rounding);
    }
}

#[test]
fn a_written_law_reads_back_as_itself() {
    for law in [
        r#"{law="fixed", mean=2}"#,
        r#"{law="lognormal", mean=2, sd=5}"#,
        r#"{law="pareto", mean=2, sd=1}"#,
        r#"{law="weibull", mean=2e9, sd=3e9}"#,
        r#"{law="gamma", mean=2e-9, shape=0.3}"#,
        r#"{law="gumbel", mean=2, sd=3}"#,
        r#"{law="mixture", components=[{weight=0.25, mean=0, sd=1}, {weight=0.75, mean=9, sd=2}]}"#,
        r#"{law="empirical", samples=[3, 1, "1min"]}"#,
    ] {
        let read = |law: &str| small(&[&format!("nodes.0.service={law}")]).unwrap().nodes[0].service().clone();
        let (first, second) = (read(law), read(&write_law(&read(law))));
        assert!([0.1, 0.9].iter().all(|&p| (first.quantile(p) / second.quantile(p) - 1.0).abs() < 1e-4), "{law}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn a_damaged_file_is_refused_or_places_every_task(at in 0..SMALL.len(), cut in 0..6usize, junk in "[ -~\né]{0,5}") {
        let damaged = format!("{}{junk}{}", &SMALL[..at], &SMALL[SMALL.len().min(at + cut)..]);
        match Scenario::from_text(&damaged) {
            Ok(scenario) => prop_assert_eq!(allocation(&scenario).iter().sum::<u32>(), scenario.tasks),
            Err(error) => prop_assert!(error.to_string().starts_with("scenario:")),
        }
    }
}
