use std::io::{Cursor, Read, repeat};

use crate::support::{assert_refused, gz, open, read, xz};

pub const ALERTS: &str = r#"{"status": "ok", "links": [{"rel": "next"}], "data": {"alerts": [
  {"labels": {"instance": "nœud1"}, "startsAt": 1.5e3, "tags": ["a", 2], "silences": [{"instance": "x"}]},
  {"startsAt": 7, "labels": {"instance": "a02"}, "endsAt": null},
  {"labels": {"instance": "a03"}, "startsAt": 8, "endsAt": 9}
]}}"#;
const COLUMNS: [&str; 4] = ["instance", "startsAt", "endsAt", "tags"];
const ROWS: [&str; 3] = ["nœud1 / 1500 /  / a,2", "a02 / 7 /  / ", "a03 / 8 / 9 / "];

#[test]
fn json_reads_the_same_however_it_was_saved() {
    let list = &ALERTS[ALERTS.find("[\n").unwrap()..ALERTS.len() - 2];
    let lines = list[1..list.len() - 1].replace(",\n", "\n");
    let windows = format!("\u{feff}{}", ALERTS.replace('\n', "\r\n"));
    for bytes in [
        ALERTS.into(),
        ALERTS.replace('\n', "").into(),
        list.into(),
        lines.into(),
        gz(&windows),
        xz(ALERTS),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        ALERTS.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        encoding_rs::WINDOWS_1252.encode(ALERTS).0.into_owned(),
    ] {
        assert_eq!(read(bytes, &COLUMNS).rows, ROWS);
    }
    assert_eq!(read(ALERTS, &["labels.instance"]).format, "JSON, the list `data.alerts`");
}

#[test]
fn what_python_and_people_add_to_json_does_no_harm() {
    let text = "```json\n// a\n{\"node\": \"\\\"# NaN\", \"end\": NaN} # b\n{\"node\": -1, \"end\": -Infinity}\n```";
    assert_eq!(read(text, &["node", "end"]).rows, ["\"# NaN / ", "-1 / "]);
    assert_refused(r#"{"node": None}"#, "not valid JSON");
}

#[test]
fn pages_that_were_joined_are_one_table() {
    assert_eq!(read(ALERTS.repeat(2), &COLUMNS).rows, [ROWS, ROWS].concat());
    assert_eq!(read(r#"[{"node": 1}] [{"node": 2}]"#, &["node"]).rows, ["1", "2"]);
}

#[test]
fn a_line_of_json_may_be_long_and_a_key_come_late() {
    let text =
        format!(r#"[{}{{"node": "z", "end": 5}}]"#, format!(r#"{{"node": "{}"}},"#, "a".repeat(500)).repeat(2_500));
    assert_eq!(read(text, &["node", "end"]).rows[2_500], "z / 5");
}

#[test]
fn a_second_list_with_the_columns_is_named() {
    let outcome = read(r#"{"open": [{"node": 1}], "closed": [{"node": 2}, {"node": 3}]}"#, &["node"]);
    assert!(outcome.guesses.contains("Only the list `closed`") && outcome.guesses.contains("`open`"));
}

#[test]
fn json_that_is_no_table_is_refused_with_the_cause() {
    assert_refused(r#"[{"a": {"node": 1}, "b": {"node": 2}}]"#, "`a.node`, `b.node`");
    assert_refused(r#"{"node": ["a", "b"], "start": [1, 2]}"#, "no list of objects");
    assert_refused("[1, 2]", "no list of objects");
    assert_refused("{\"node\": 1}\n{\"node\": 2,}", "line 2");
    assert_refused("[{\"node\": 1},\n{\"no", "cut short at line 2");
    assert_refused("[".repeat(100_000), "32 levels");
    assert_refused(
        format!("{{{}}}", (0..2_001).map(|key| format!("\"{key}\":1")).collect::<Vec<_>>().join(",")),
        "2000 different keys",
    );
}

#[test]
fn endless_json_is_refused() {
    for (start, filler) in
        [(r#"[{"node": ""#, b'a'), (r#"{""#, b'a'), (r#"[{"node": 1}"#, b' '), (r#"{"node": 1}"#, b'\n')]
    {
        let error = open(Cursor::new(start).chain(repeat(filler)), &["node"]).err().unwrap();
        assert!(error.to_string().contains("limit of 1 MiB"), "{error}");
    }
}
