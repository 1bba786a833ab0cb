use cofail_model::law::{Family, Law};
use cofail_model::scenario::{BUILT_IN, Failures, Kind, Link, Trace};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::{Allocation, Edit, Hit, LinkEntry, RiskGroup, StatedLaw, Transfer};

const PLAIN: &str = r#"# About the file.
event = "rack"  # beside the event
tasks = 40
deadline = "5min"  # beside the deadline

# Above the nodes.
[[nodes]]  # beside a header
names = ["n[1-3]"]  # a range
service = { law = "fixed", mean = "2s" }  # beside a law

[[nodes]]
names = [7]
service = { law = "fixed", mean = 1 }

# Above the group.
[[risk_groups]]
name = "rack"
members = ["n1", 7]  # inside the group
probability = 0.5
hit = 1
time = { law = "exponential", mean = "1h" }

[policy]
# Above the kind.
kind = "speed"  # beside the kind
at = "1min"
fraction = 0.5  # beside the fraction
# The end.
"#;

/// Upper-case and dotted keys, lists of tables in brackets, and names that need quotes or differ only in case.
const INLINE: &str = r##"TASKS = 40  # c1
Trace = "none"  # c2
# c3
Policy.KIND = "plan"  # c4
Policy.Rounding = "each"
Network.Jitter.law = "fixed"  # c5
Policy.transfers = [  # c6
  # c7
  { from = "a", to = "A", tasks = 1 },  # c8
  { FROM = 'say "#"', to = "a", tasks = 2 }  # c9
  # c10
]  # c11
Nodes = [
  { Names = ["a", "A"], SERVICE = { Law = "fixed", Mean = 1 }, failure.law = "fixed", failure.mean = 9 },  # c12
  {  # c13
    names = [
      'say "#"',  # c14
      "nodes",  # c15
    ],
    service = { law = "gamma", mean = 2, sd = 1 },  # c16
    work = { kernel = 5 }  # c17
  },
]
allocation = { a = 10, A = 10, 'say "#"' = 10, nodes = 10 }  # c18"##;

/// A header for everything, out of order, and lone tables in place of lists.
const HEADERS: &str = r#"tasks = 40
[[policy.transfers]]  # c1
from = "d"  # c2
to = "a"
tasks = 1
[nodes]  # c3
names = ["a", "b", "c", "d"]
[network.jitter]  # c4
law = "fixed"
# c5
[nodes.service]
law = "exponential"  # c6
mean = 1
[[policy.transfers]]  # c7
from = "a"
to = "b"
tasks = 1
[policy]  # c8
kind = "plan"
[risk_groups]  # c9
name = "g1"
members = "a"
probability = 0.1
hit.a = 1  # c10
[risk_groups.time]  # c11
law = "fixed"
mean = 3
[trace]  # c12
length = 10
[trace.outages]
a = [[1, 2], # c13
     [3, 4]]
"#;

fn read(source: &str) -> Scenario {
    Scenario::parse("odd.toml", source, &[""; 0]).unwrap()
}

fn built_in(name: &str) -> &'static str {
    BUILT_IN.iter().find(|(known, _)| *known == name).unwrap().1
}

fn signed_text(scenario: &Scenario, command: &str) -> String {
    signed(&text(scenario), command)
}

/// The text of `scenario`, once it is known to be the author's file patched, and to have all of its comments.
fn checked_text(scenario: &Scenario) -> String {
    let (source, wanted) = (Source::split(scenario.source()), table_of(scenario));
    let text = source.patched(&wanted).unwrap();
    assert!(reads_back(&text, scenario, &wanted), "{text}\n---- should read as ----\n{}", scenario.text());

    let comments = scenario.source().lines().filter_map(|line| Some(&line[line.find("# ")?..]));
    for comment in comments {
        assert!(text.lines().any(|line| line.ends_with(comment)), "`{comment}` is lost from\n{text}");
    }

    // The same once more, by the reader's eyes rather than by `compare`.
    let read = read(&text);
    assert_eq!(format!("{:?}", (&read.nodes, &read.groups)), format!("{:?}", (&scenario.nodes, &scenario.groups)));
    assert_eq!(format!("{:?}", (&read.policy, &read.trace)), format!("{:?}", (&scenario.policy, &scenario.trace)));
    assert_eq!((&read.name, read.deadline, read.failures), (&scenario.name, scenario.deadline, scenario.failures));
    assert_eq!((&read.network.links, read.network.default), (&scenario.network.links, scenario.network.default));
    text
}

#[test]
fn an_unchanged_scenario_only_gains_its_format_name_and_rounding() {
    let added = ["format = 1", "name = \"odd\"", "rounding = \"total\""];
    let text = checked_text(&read(PLAIN));
    assert_eq!(
        text.lines().filter(|line| !added.contains(line)).collect::<Vec<_>>(),
        PLAIN.lines().collect::<Vec<_>>()
    );
    assert_eq!(text.lines().count(), PLAIN.lines().count() + added.len());
}

#[test]
fn settings_and_edits_change_their_own_lines_and_no_comment_is_lost() {
    let scenario = Scenario::parse("odd.toml", PLAIN, &["nodes.0.service.law=exponential"]).unwrap();
    let law = Law::from(Family::Fixed(9.0));
    let transfers = [Transfer { from: 0, to: 3, tasks: 2 }, Transfer { from: 1, to: 3, tasks: 1 }];
    let edit = Edit::of(&scenario).event(None).risk_groups(&[]).plan(60.0, transfers);
    let edited = edit.failure_laws(&[None, None, Some(&law), None]).finish().unwrap();
    let expected = r#"# About the file.
tasks = 40
deadline = "5min"  # beside the deadline
risk_groups = []
format = 1
name = "odd"

# Above the nodes.
[[nodes]]  # beside a header
names = ["n1", "n2"]  # a range
service = { law = "exponential", mean = "2s" }  # beside a law

[[nodes]]
names = ["n3"]
service = { law = "exponential", mean = "2s" }
failure = { law = "fixed", mean = 9.0 }

[[nodes]]
names = [7]
service = { law = "fixed", mean = 1 }

# Kept from the earlier `fraction`:
# beside the fraction
[policy]
# Above the kind.
kind = "plan"  # beside the kind
at = "1min"
lead = 60.0
rounding = "total"
transfers = [
  { from = "n1", to = "7", tasks = 2 },
  { from = "n2", to = "7", tasks = 1 },
]
# The end.

# Kept from the earlier `event`:
# beside the event
# Kept from the earlier `risk_groups`:
# Above the group.
# inside the group
"#;
    assert_eq!(checked_text(&edited), expected);
}

#[test]
fn a_comment_follows_its_entry_when_a_list_is_reordered() {
    let transfers = [Transfer { from: 2, to: 0, tasks: 5 }, Transfer { from: 0, to: 1, tasks: 1 }];
    let text = checked_text(&Edit::of(&read(INLINE)).plan(0.0, transfers).finish().unwrap());
    let expected = r##"Policy.transfers = [  # c6
  { FROM = 'say "#"', to = "a", tasks = 5 },  # c9
  # c7
  { from = "a", to = "A", tasks = 1 },  # c8
  # c10
]  # c11
"##;
    assert!(text.contains(expected), "{text}");
}

#[test]
fn signatures_do_not_pile_up() {
    let first = signed_text(&read(PLAIN), "optimize");
    assert!(is_signed(first.as_bytes()) && !is_signed(PLAIN.as_bytes()));
    assert_eq!(signed_text(&read(&first), "optimize"), first);
    assert_eq!(signed_text(&read(&first), "calibrate"), first.replace("optimize", "calibrate"));
}

#[test]
fn a_windows_file_is_written_like_any_other() {
    let scenario = read(&format!("\u{feff}{}", PLAIN.replace('\n', "\r\n")));
    let text = signed_text(&Edit::of(&scenario).deadline(9.0).finish().unwrap(), "optimize");
    let unix = signed_text(&Edit::of(&read(PLAIN)).deadline(9.0).finish().unwrap(), "optimize");
    assert_eq!(text, unix);
}

#[test]
fn a_built_in_scenario_of_the_first_release_keeps_its_rounding_when_it_is_changed() {
    let scenario = read(&built_in("testbed-20").replace("rounding = \"each\"", ""));
    assert!(checked_text(&Edit::of(&scenario).deadline(9.0).finish().unwrap()).contains("rounding = \"each\""));
}

#[test]
fn a_layout_that_cannot_be_kept_still_gives_the_scenario_and_its_comments() {
    let scenario = read(PLAIN).with(&[r#"nodes.0.work.command=["a\nb"]"#]).unwrap();
    let text = plain_layout(&scenario);
    assert_eq!(read(&text).text(), scenario.text());
    assert!(text.starts_with("# About the file.\n# beside the event\n") && text.contains("# The end.\n"));
}

#[test]
fn comments_give_way_to_the_limit_on_a_file() {
    let scenario = read(&format!("# {}\n{PLAIN}", "x".repeat(MAX_FILE_BYTES as usize - PLAIN.len() - 3)));
    assert_eq!(text(&scenario), scenario.text());
}

#[test]
fn a_long_plan_takes_a_line_a_transfer_and_can_be_replaced() {
    let source = "tasks = 1000000\n[[nodes]]\nnames = \"n[1-200]\"\nservice = { law = \"fixed\", mean = 1 }\n";
    let pairs = || (0..100).flat_map(|from| (100..200).map(move |to| Transfer { from, to, tasks: 1 }));
    let first = text(&Edit::of(&read(source)).plan(0.0, pairs()).finish().unwrap());
    let second = checked_text(&Edit::of(&read(&first)).plan(0.0, pairs().rev().step_by(2)).finish().unwrap());
    assert_eq!(first.lines().count() - second.lines().count(), 5_000);
}

#[test]
fn any_edits_of_any_file_read_back_and_keep_every_comment() {
    let sources = [
        PLAIN,
        INLINE,
        HEADERS,
        built_in("testbed-20"),
        built_in("pair"),
        built_in("mixed-20"),
        built_in("restless-8"),
    ];
    for seed in 0..300 {
        let mut rng = StdRng::seed_from_u64(seed);
        let mut source = sources[seed as usize % sources.len()].to_owned();
        // Each round starts from the file that the last one wrote.
        for _ in 0..3 {
            let mut scenario = read(&source);
            for _ in 0..rng.random_range(0..4) {
                // Some changes do not suit the scenario, as a plan that sends more than a node has.
                scenario = random_change(&scenario, &mut rng).unwrap_or(scenario);
            }
            source = checked_text(&scenario);
        }
    }
}

fn random_change(scenario: &Scenario, rng: &mut StdRng) -> Option<Scenario> {
    let laws = [Law::from(Family::Fixed(3.0)), Law::from(Family::weibull(2.0, 0.7))];
    let count = scenario.nodes.len();
    let mut pairs: Vec<[usize; 2]> = (0..count.min(4)).flat_map(|a| (0..a).map(move |b| [b, a])).collect();
    pairs.retain(|_| rng.random());
    if rng.random() {
        pairs.reverse();
    }

    let edit = Edit::of(scenario);
    let edit = match rng.random_range(0..11) {
        0 => edit.deadline(300.0).failures(Failures::Independent),
        1 => edit.no_policy().policy_kind(Kind::Adaptive).policy_once(),
        2 => edit.plan(60.0, pairs.iter().map(|&[from, to]| Transfer { from, to, tasks: 1 })),
        3 => edit.service_laws(&(0..count).map(|_| &laws[rng.random_range(0..2)]).collect::<Vec<_>>()),
        4 => edit.failure_laws(&(0..count).map(|_| laws.get(rng.random_range(0..4))).collect::<Vec<_>>()),
        5 => edit.event(None).risk_groups(&pairs.iter().map(|&pair| group_of(pair, &laws[1])).collect::<Vec<_>>()),
        6 => {
            let trace =
                Trace { length: 10.0, outages: vec![vec![[3.0, 4.0], [5.5, 6.0]]; count], detect: 0.5, repairs: true };
            edit.trace(rng.random::<bool>().then_some(&trace))
        }
        7 => {
            let links: Vec<_> =
                pairs.iter().map(|&between| LinkEntry { between, per_task: None, latency: 0.5 }).collect();
            edit.default_link(Link { per_task: 0.25, latency: 1.0 }).links(&links)
        }
        8 => edit.tasks(9 * count as u32).allocation(Allocation::Counts(&vec![9; count])).timers(0.5),
        9 => return scenario.without_failures().ok(),
        _ => {
            let settings =
                ["network={}", "allocation=speed", "NODES.*.CLASS=x", "network.jitter=none", "name=2024-01-01"];
            return scenario.with(&[settings[rng.random_range(0..settings.len())]]).ok();
        }
    };
    edit.finish().ok()
}

fn group_of([a, b]: [usize; 2], time: &Law) -> RiskGroup<'_> {
    let hit = if a == 0 { Hit::Each(vec![0.5, 1.0]) } else { Hit::Same(0.5) };
    RiskGroup {
        name: format!("g{}", 4 * a + b),
        members: vec![a, b],
        probability: 0.1,
        hit,
        time: StatedLaw::Rounded(time),
    }
}
