use crate::support::{Lab, assert_sound, number};

#[test]
fn a_run_is_kept_extended_and_never_overwritten() {
    let lab = Lab::new();
    let first = lab.json("run pair --trials 100 --seed 18446744073709551615 --out run");
    let files =
        std::fs::read_dir(lab.path("run")).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    assert_eq!(
        files.collect::<std::collections::BTreeSet<_>>(),
        ["figures", "report.html", "run.sqlite"].map(String::from).into()
    );
    lab.cofail("run pair --out run").expect(2).saying("already holds results");
    assert_eq!(lab.json("resume run"), first);
    assert_eq!(lab.json("report run"), first);

    let extended = lab.json("resume run --trials 600");
    assert_sound(&extended, 600);
    lab.assert_whole("run", 600);
    let twins = lab.json("simulate pair --trials 600 --seed 18446744073709551615");
    assert_eq!(extended["simulated"]["successes"], twins["simulated"]["successes"]);
    let successes = lab.rows("run").iter().filter(|row| row[1] == "1").count();
    assert_eq!(successes as f64, number(&extended, "/emulated/successes"));
}

#[test]
fn a_run_goes_on_until_its_interval_is_tight_enough() {
    let lab = Lab::new();
    let result = lab.json("run pair --precision 0.015 --out run");
    let half_width = (number(&result, "/emulated/ci95/1") - number(&result, "/emulated/ci95/0")) / 2.0;
    assert!(0.012 < half_width && half_width <= 0.015, "{result}");
    lab.assert_whole("run", number(&result, "/emulated/trials") as u64);
}

#[test]
fn a_newer_or_foreign_store_is_refused_untouched() {
    let lab = Lab::new();
    lab.json("run pair --trials 1 --out run");
    rusqlite::Connection::open(lab.path("run/run.sqlite")).unwrap().pragma_update(None, "user_version", 99).unwrap();
    let newer = std::fs::read(lab.path("run/run.sqlite")).unwrap();
    for command in ["resume run", "report run", "export run"] {
        lab.cofail(command).expect(2).saying("newer format 99");
    }
    assert_eq!(std::fs::read(lab.path("run/run.sqlite")).unwrap(), newer);
    lab.write("run/run.sqlite", "a shopping list, long enough to be taken for a header ".repeat(20));
    lab.cofail("report run").expect(2).saying("not a database");
}

#[test]
fn the_report_is_self_contained_and_users_text_stays_text() {
    let lab = Lab::new();
    lab.write(
        "odd.toml",
        r#"name = "<script>alert(1)</script>"
           tasks = 20
           allocation = { "=1+1" = 20 }
           nodes = [{ names = ["=1+1", "<img src=x>"], service = { law = "exponential", mean = 1 } }]
           policy.kind = "speed"
           [[risk_groups]]
           name = "'); DROP TABLE trials; --"
           members = "=1+1"
           probability = 1
           hit = 0.5
           time = { law = "exponential", mean = 5 }"#,
    );
    lab.json("run odd.toml --trials 40 --out run");
    lab.json("report run --trial 37");
    lab.cofail("report run --trial 40").expect(2).saying("no finished trial 40");
    let html = lab.read("run/report.html");
    assert!(
        html.contains("&lt;img src=x&gt;")
            && !["<script", "<img", "<link", "href="].iter().any(|tag| html.contains(tag))
    );
    for figure in
        ["convergence", "makespan", "losses-by-cause", "losses-by-node", "system", "flows", "lateness", "trial-37"]
    {
        assert!(html.contains(&lab.read(&format!("run/figures/{figure}.svg"))), "{figure}");
    }
    assert!(lab.rows("run").iter().any(|row| row.contains(&"'=1+1".to_owned())));
}

#[test]
fn what_each_released_format_saved_opens_whole_and_goes_on() {
    let lab = Lab::new();
    let formats = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats")).unwrap();
    for (format, kind) in
        formats.map(Result::unwrap).flat_map(|format| ["run", "sweep"].map(|kind| (format.path(), kind)))
    {
        let (saved, copy) = (format.join(kind), format!("{kind}-{}", format.file_name().unwrap().display()));
        std::fs::create_dir(lab.path(&copy)).unwrap();
        std::fs::copy(saved.join(format!("{kind}.sqlite")), lab.path(&format!("{copy}/{kind}.sqlite"))).unwrap();
        let (then, now) =
            (std::fs::read_to_string(saved.join("export.csv")).unwrap(), lab.cofail(&format!("export {copy}")).stdout);
        // Later releases may add columns.
        assert!(
            then.lines().count() == now.lines().count()
                && now.lines().zip(then.lines()).all(|(now, then)| now.starts_with(then))
        );
        let extended = lab.json(&format!("resume {copy} --trials 120"));
        assert!(extended.to_string().contains("\"trials\":120"), "{extended}");
    }
}

#[test]
fn a_damaged_run_gives_no_number() {
    for damage in [
        "UPDATE trials SET success = 1 - success WHERE trial = 3",
        "UPDATE trials SET twin_makespan = NULL",
        "ALTER TABLE trials DROP COLUMN twin_reissued",
    ] {
        let lab = Lab::new();
        lab.cofail("run pair --trials 10 --out run").expect(0);
        rusqlite::Connection::open(lab.path("run/run.sqlite")).unwrap().execute(damage, []).unwrap();
        for command in ["report run", "export run", "resume run"] {
            lab.cofail(command).expect(2).saying("run.sqlite is damaged");
        }
    }
}

#[test]
fn a_sweep_whose_mean_is_no_number_is_refused() {
    let lab = Lab::new();
    lab.cofail("sweep pair --vary tasks=10 --by simulation --trials 10 --out sweep").expect(0);
    let damage = "UPDATE points SET result = json_set(result, '$.simulated.served', 'x')";
    rusqlite::Connection::open(lab.path("sweep/sweep.sqlite")).unwrap().execute(damage, []).unwrap();
    lab.cofail("report sweep").expect(1).saying("invalid type");
}
