//! Small files in the shapes that operators really have, each with its right result. They are in `tests/operators/`.

use std::path::Path;

use cofail_model::scenario::Scenario;

use crate::support::{Ended, Lab, number};

struct Reply {
    lab: Lab,
    ended: Ended,
}

fn ask(words: &str) -> Reply {
    let lab = Lab::new();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/operators");
    for file in words.split(' ').filter(|word| folder.join(word).is_file()) {
        std::fs::copy(folder.join(file), lab.path(file)).unwrap();
    }
    Reply { ended: lab.cofail(&format!("{words} --json")), lab }
}

impl Reply {
    /// Some files give their times to a millionth of a day only.
    #[track_caller]
    fn has(self, pointer: &str, expected: u32) -> Self {
        assert_eq!(self.ended.code, Some(0), "{:#?}", self.ended);
        let found = number(&self.ended.json(), pointer);
        assert!((found / f64::from(expected) - 1.0).abs() < 1e-5, "{pointer} is {found}");
        self
    }

    /// Many files spell the same six outages.
    #[track_caller]
    fn has_the_usual_outages(self) {
        self.has("/nodes", 3)
            .has("/failures", 6)
            .has("/down/exponential/mean", 7200)
            .has("/up/exponential/mean", 944_400);
    }

    #[track_caller]
    fn refuses(self) -> Self {
        assert_eq!(self.ended.code, Some(2), "{:#?}", self.ended);
        self
    }

    #[track_caller]
    fn says(self, words: &str) {
        assert!(self.ended.stdout.contains(words) || self.ended.stderr.contains(words), "{:#?}", self.ended);
    }

    fn written(&self) -> Scenario {
        assert_eq!(self.ended.code, Some(0), "{:#?}", self.ended);
        let printed = self.ended.json()["scenario"].as_str().filter(|text| text.contains('\n')).map(str::to_owned);
        Scenario::from_text(&printed.unwrap_or_else(|| self.lab.read("out.toml"))).unwrap()
    }

    fn position(&self, name: &str) -> usize {
        self.written().nodes.iter().position(|node| node.name == name).unwrap()
    }

    #[track_caller]
    fn names(self, expected: &[&str]) {
        let mut names: Vec<String> = self.written().nodes.iter().map(|node| node.name.clone()).collect();
        names.sort();
        assert_eq!(names, expected);
    }

    #[track_caller]
    fn groups(self, expected: usize) -> Self {
        assert_eq!(self.written().groups.len(), expected);
        self
    }

    #[track_caller]
    fn outages(self, node: &str, expected: usize) -> Self {
        assert_eq!(self.written().trace.as_ref().unwrap().outages[self.position(node)].len(), expected);
        self
    }

    #[track_caller]
    fn latency(self, [from, to]: [&str; 2], expected: f64) -> Self {
        let found = self.written().network.link(self.position(from), self.position(to)).latency;
        assert!((found - expected).abs() < 1e-9, "{found}");
        self
    }
}

#[test]
fn rows_that_are_no_failures_are_not_counted() {
    ask("fit failures events-updown.csv").has_the_usual_outages();
    ask("fit failures events-days.json --time-unit d").has_the_usual_outages();
    ask("fit failures events.jsonl").has_the_usual_outages();
    ask("fit failures daily-flag.csv --node serial_number --where failure=1").has("/failures", 2);
    ask("fit failures ras-levels.csv").says("--where");
    ask("fit failures ras-levels.csv --where Level=FATAL").has("/failures", 6);
    ask("fit failures sacctmgr-powersave.txt").has_the_usual_outages();
    ask("fit failures sacctmgr-drain-then-down.txt").has_the_usual_outages();
    ask("fit failures sacct-as-failures.txt --node NodeList --where State=NODE_FAIL").has("/failures", 2);
}

#[test]
fn outages_that_have_not_ended_are_censored() {
    ask("fit failures open-9999.csv")
        .has("/nodes", 4)
        .has("/failures", 7)
        .has("/down/samples", 6)
        .has("/down/exponential/mean", 7200);
    ask("fit failures open-zero.tsv").has("/nodes", 4).has("/failures", 7).has("/down/samples", 6);
    ask("fit failures open-unknown.txt").has("/failures", 7).has("/up_censored/exponential/mean", 1_653_600);
    ask("fit failures start-year-one.csv").has("/down/samples", 6).has("/down/exponential/mean", 7200);
}

#[test]
fn each_node_is_told_from_the_others() {
    ask("check scenario-hostlist.toml").has("/nodes", 6);
    ask("fit failures hostlist-cell.txt").has("/nodes", 5).has("/failures", 9).has("/down/exponential/mean", 6400);
    ask("fit failures sinfo-R.txt").has("/nodes", 8).has("/failures", 8);
    ask("fit failures sacctmgr-cut-names.txt").refuses().says("-P");
    ask("fit failures name-column.csv").has("/nodes", 3);
    ask("fit failures single-system.csv --one-system")
        .has("/nodes", 1)
        .has("/failures", 6)
        .has("/down/exponential/mean", 7200);
    ask("fit failures into-log.txt --into into-gpus.toml --replay --out out.toml").outages("g01", 3).outages("g02", 2);
    ask("fit failures into-log-plain.txt --into into-many-healthy.toml --replay --out out.toml")
        .outages("g01", 3)
        .outages("g02", 2);
    ask("fit failures groups-opaque-ids.csv --out out.toml").groups(2);
    ask("fit failures rack-id.csv").says("Rack id");
}

#[test]
fn columns_and_times_are_read_in_their_usual_spellings() {
    ask("fit failures end-resolved.csv").has_the_usual_outages();
    ask("fit failures end-duration.csv").has_the_usual_outages();
    ask("fit failures split-date-time.csv").has_the_usual_outages();
    ask("fit failures outages.xlsx").has_the_usual_outages();
    ask("fit failures time-compact.csv").has_the_usual_outages();
    ask("fit failures time-zone-abbrev.csv").has_the_usual_outages();
    ask("fit failures time-space-separated.txt").has_the_usual_outages();
    ask("fit failures time-yyyymmdd.csv").has("/up/exponential/mean", 259_200);
    ask("fit failures time-bgl.csv").has("/failures", 6).has("/up/exponential/mean", 949_200);
    ask("fit failures time-yy-first.csv").has_the_usual_outages();
    ask("fit failures time-no-year.csv").says("year");
    ask("fit failures outages.tar.gz").refuses().says("archive");
    ask("check pair --set deadline=1h30m --set policy.at=00:00:05 --set network.latency=500ns").has("/nodes", 2);
}

#[test]
fn rows_that_are_no_jobs_are_not_counted() {
    ask("fit workload sacct-cut-ids.txt").has("/jobs", 4).has("/mean", 10_800);
    ask("fit workload sacct-pipe-name.txt").has("/jobs", 4).has("/mean", 10_800);
    ask("fit workload sacct-start-end.txt").has("/jobs", 4).has("/mean", 10_800);
    ask("fit workload jobs-duration.csv").has("/jobs", 4).has("/mean", 10_800);
    ask("fit workload sacct-states.txt --where State=COMPLETED").has("/jobs", 4).has("/mean", 10_800);
    ask("fit workload sacct-no-jobid.txt").says("JobID");
    ask("fit workload sacct-noheader.txt --no-header --runtime 6").has("/jobs", 5).has("/mean", 10_800);
    ask("fit workload parts.swf").has("/jobs", 5).has("/mean", 3682);
    ask("fit workload lsf-acct.log").refuses();
}

#[test]
fn maps_are_read_with_their_units_and_labels() {
    ask("init --topology planar-lonlat.gml").says("range");
    ask("init --topology latency-units.gml --latency latency").latency(["a", "b"], 0.01).latency(["a", "c"], 0.0125);
    ask("init --topology default-latency.graphml --latency latency")
        .latency(["b", "c"], 0.04)
        .latency(["a", "c"], 0.045);
    ask("init --topology yed-labels.graphml").names(&["east", "west"]);
    ask("init --topology topology.conf").groups(2).names(&["a01", "a02", "a03", "a04", "a05", "a06", "g01", "g02"]);
    ask("init --topology map.dot").refuses().says("Graphviz");
}

#[test]
fn a_guess_reaches_standard_error_when_the_result_is_json() {
    for words in ["fit failures time-no-year.csv", "fit failures time-no-year.csv --out out.toml"] {
        ask(words).ended.expect(0).saying("--year");
    }
}

#[test]
fn a_year_of_independent_failures_gives_its_rate_with_or_without_racks_or_a_stray_row() {
    for (file, failures) in [("year-norack.csv", 43.0), ("year.csv", 43.0), ("year-plus-one.csv", 44.0)] {
        let fitted = ask(&format!("fit failures {file} --out out.toml")).groups(0);
        let risk = 1.0 - number(&fitted.lab.json("predict out.toml"), "/theory/reliability");
        // The job takes an hour, and the log covers 8,554 of them.
        assert!((risk / (failures / 8554.0) - 1.0).abs() < 0.02, "{file}: {risk}");
    }
}
