//! Rows with too many or too few cells.

use crate::support::{assert_refused, read};

pub const SACCT: &str = "\
JobID|JobName|Partition|NCPUS|Elapsed
101|sim|cpu|32|01:00:00
102|prep|run|cpu|32|02:00:00
103|two

lines|cpu|16|03:00:00
104|a|1|b
2|gpu|8|04:00:00
105|sim|gpu|32|05:00:00
106|post|cpu|32|06:00:00
";
const JOBS: [&str; 6] = [
    "sim / cpu / 01:00:00",
    "prep|run / cpu / 02:00:00",
    "two  lines / cpu / 03:00:00",
    "a|1|b 2 / gpu / 04:00:00",
    "sim / gpu / 05:00:00",
    "post / cpu / 06:00:00",
];

#[test]
fn bars_and_line_breaks_in_a_name_stay_in_it() {
    let with_trailing_bars = SACCT.replace(":00\n", ":00|\n").replace("Elapsed", "Elapsed|");
    for text in [SACCT, &with_trailing_bars] {
        assert_eq!(read(text, &["jobname", "partition", "elapsed"]).rows, JOBS);
        assert_eq!(read(text.split_once('\n').unwrap().1, &["2", "3", "5"]).rows, JOBS);
    }
}

#[test]
fn the_surplus_goes_to_the_text_that_leaves_the_other_cells_as_usual() {
    let text = "JobName|State|Comment|Elapsed\na|FAILED||1:00\nb|c|FAILED||2:00\nd|FAILED|e|f|3:00\n";
    assert_eq!(read(text, &["state", "elapsed"]).rows, ["FAILED / 1:00", "FAILED / 2:00", "FAILED / 3:00"]);
    let all_with_bars = "JobID|JobName|NCPUS|Elapsed\n1|a|b|32|1:00\n2|a|c|32|2:00\n";
    assert_eq!(read(all_with_bars, &["elapsed"]).rows, ["1:00", "2:00"]);
}

#[test]
fn unquoted_commas_and_spaces_stay_in_a_reason_or_a_list_of_hosts() {
    let text = "node,reason,start,end\na01,fan,1,2\na02,fan, psu,3,\na[01,03],pdu,5,6\na04,two\nlines,7,8\n";
    assert_eq!(
        read(text, &["node", "start", "end"]).rows,
        ["a01 / 1 / 2", "a02 / 3 / ", "a[01,03] / 5 / 6", "a04 / 7 / 8"]
    );
    let text = "node reason start\na01 fan 1\na02 not responding 2\n";
    assert_eq!(read(text, &["reason", "start"]).rows, ["fan / 1", "not responding / 2"]);
}

#[test]
fn last_cells_may_be_left_out_or_have_no_name() {
    let text = "node,start,end\na01,1,2\na02,3\na03,5,6,a note\na04,7,8,,\n";
    assert_eq!(read(text, &["start", "end"]).rows, ["1 / 2", "3 / ", "5 / 6", "7 / 8"]);
    let unnamed = read("node,start\na01,1,2\na02,3,4\n", &["start"]);
    assert_eq!(unnamed.rows, ["1", "3"]);
    assert!(unnamed.guesses.contains("2 names"));
}

#[test]
fn a_row_that_would_be_shifted_is_skipped() {
    for (text, column) in [
        ("node,start,end,reason\na01,1,2,fan\na02,3,psu\n", "start"),
        ("node,start,end\na01,1,2\na02,3,5,4\n", "start"),
        ("host time\na01 1\nMade by a tool 2024\n", "time"),
        ("JobID|NCPUS|ElapsedRaw|NNodes\n7|8|1|2\n8|60|2\n", "elapsedraw"),
        ("JobID|NCPUS|ElapsedRaw\n7|8|1\n8|8|8|60\n", "elapsedraw"),
    ] {
        let outcome = read(text, &[column]);
        assert_eq!(outcome.rows, ["1"], "{text}");
        assert_eq!(outcome.skipped, ["cells that do not fit the columns: 1"]);
    }
    assert_refused("node,start\na01,1\na02,1,5\na03,2,5\n", "line 3: cells that do not fit");
}

#[test]
fn a_long_name_that_pushes_aligned_cells_along_does_no_harm() {
    let text = format!("node  start  end\n{}a-much-longer 300    400\n", "a01   100    200\n".repeat(20));
    assert_eq!(read(text, &["node", "start", "end"]).rows[20], "a-much-longer / 300 / 400");
}
