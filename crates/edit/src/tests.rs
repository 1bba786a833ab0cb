use cofail_model::law::{Family, Law};
use cofail_model::scenario::{BUILT_IN, Failures, Kind, Rounding, Scenario, Undelivered};

use crate::{Allocation, Edit, Setting, StatedLaw, Transfer};

fn built_in(name: &str, settings: &[&str]) -> Scenario {
    let (_, text) = BUILT_IN.iter().find(|(known, _)| *known == name).unwrap();
    Scenario::parse(name, text, settings).unwrap()
}

#[test]
fn an_edit_that_changes_nothing_gives_the_same_text() {
    for (name, _) in BUILT_IN {
        let scenario = built_in(name, &[]);
        assert_eq!(Edit::of(&scenario).finish().unwrap().text(), scenario.text());
    }
}

/// A stopped run is resumed by comparing this text, and earlier releases made it with settings.
#[test]
fn an_edit_gives_the_very_text_that_settings_give() {
    for name in ["testbed-20", "simulated-20", "grid5000"] {
        let scenario = built_in(name, &[]);
        for number in [0.0, 0.95, 1.0] {
            let edited = Edit::of(&scenario)
                .allocation(Allocation::Speed)
                .event(Some("psrg-3"))
                .policy_kind(Kind::Speed)
                .failures(Failures::Independent)
                .undelivered(Undelivered::Strand)
                .fraction(number)
                .policy_at(100.0 * number);
            let settings = [
                "allocation=speed",
                "event=psrg-3",
                "policy.kind=speed",
                "failures=independent",
                "network.undelivered=strand",
                &format!("policy.fraction={number}"),
                &format!("policy.at={}", 100.0 * number),
            ];
            assert_eq!(edited.finish().unwrap().text(), built_in(name, &settings).text());
        }
    }
}

#[test]
fn a_plan_replaces_the_policy_but_for_its_rounding() {
    let scenario = built_in("testbed-20", &["policy.fraction=0.5"]);
    let planned = Edit::of(&scenario).plan(2.0, [Transfer { from: 0, to: 1, tasks: 3 }]).finish().unwrap();
    let setting = r#"policy={kind="plan", at=2.0, lead=2.0, transfers=[{from="1", to="4", tasks=3}]}"#;
    assert_eq!(planned.text(), scenario.with(&[setting]).unwrap().text());
    assert_eq!(planned.policy.rounding, Rounding::Each);
}

#[test]
fn an_entry_is_split_only_where_its_nodes_come_to_differ() {
    let scenario = built_in("testbed-20", &[]);
    let law = Law::from(Family::Exponential { mean: 1234.5678 });
    let laws: Vec<Option<&Law>> = (0..20).map(|node| (node == 2).then_some(&law)).collect();
    let edited = Edit::of(&scenario).failure_laws(&laws).finish().unwrap();

    assert_eq!(edited.entries().iter().map(Vec::len).collect::<Vec<_>>(), [2, 1, 3, 14]);
    assert_eq!(edited.nodes[2].failure.as_ref().unwrap().mean(), 1234.57);
    for (before, after) in scenario.nodes.iter().zip(&edited.nodes) {
        assert_eq!((&before.name, &before.class, before.service()), (&after.name, &after.class, after.service()));
    }
}

#[test]
fn hazards_are_read_back_as_they_were_given() {
    for name in ["daly", "training-20", "training-2048", "restless-8"] {
        let scenario = built_in(name, &[]);
        let edited = Edit::of(&scenario).hazards([]).hazards(&scenario.hazards).finish().unwrap();
        assert_eq!(format!("{:?}", edited.hazards), format!("{:?}", scenario.hazards));
    }
}

#[test]
fn an_edit_is_checked_like_any_scenario() {
    let error = Edit::of(&built_in("pair", &[])).plan(0.0, [Transfer { from: 0, to: 1, tasks: 11 }]).finish();
    assert!(error.unwrap_err().to_string().contains("the plan sends 11 tasks"));
}

#[test]
fn a_blank_scenario_has_just_what_it_is_given() {
    let edit = Edit::blank("dir/made.csv", vec!["a", "b"])
        .tasks(4)
        .add_nodes(&[1, 0], "slow", StatedLaw::Pareto { mean: 10.0, sd: 0.5 })
        .per_task(1.0);
    assert_eq!(
        edit.clone().unchecked_text(),
        "tasks = 4\n\n[[nodes]]\nnames = [\"b\", \"a\"]\nclass = \"slow\"\n\
         service = { law = \"pareto\", mean = 10, sd = 0.5 }\n\n[network]\nper_task = 1\n"
    );
    assert_eq!(edit.finish().unwrap().name, "made");
}

#[test]
fn a_bad_setting_is_quoted_as_the_user_gave_it() {
    let error = Setting::apply_all(&[Setting { key: "tasks", value: "many" }], &built_in("pair", &[])).unwrap_err();
    assert!(error.to_string().starts_with("--set tasks=many: "));
}
