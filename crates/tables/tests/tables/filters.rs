use std::io::Cursor;

use anyhow::Result;
use cofail_tables::Condition;
use cofail_tables::table::{Row, Table};

use crate::support::{Outcome, drain, open};

const EVENTS: &str =
    "node,State,failure\na1,DOWN*,1.0\na10,DOWN+DRAIN,0\na1-b,CANCELLED by 1001,true\nb,POWERED_DOWN,\n";

fn table(conditions: &[&str]) -> Result<Table> {
    let conditions: Vec<Condition> = conditions.iter().map(|text| text.parse().unwrap()).collect();
    let mut table = open(Cursor::new(EVENTS), &["node"])?;
    table.keep_where(&conditions)?;
    Ok(table)
}

fn filtered(conditions: &[&str]) -> Result<Outcome> {
    drain(table(conditions)?, &["node"])
}

#[test]
fn a_value_matches_its_spellings_and_no_longer_name() {
    for (conditions, nodes) in [
        (&["state=down"][..], &["a1", "a10"][..]),
        (&["State=DRAIN"], &["a10"]),
        (&["State=DOWN*"], &["a1"]),
        (&["State=cancelled"], &["a1-b"]),
        (&["node=A1"], &["a1"]),
        (&["failure=1"], &["a1", "a1-b"]),
        (&["failure="], &["b"]),
        (&["3 == '0'"], &["a10"]),
        (&["State=DOWN", "failure=1"], &["a1"]),
        (&["node=a1", "1=b"], &["a1", "b"]),
        (&["node!=a1", "node!=b"], &["a10", "a1-b"]),
    ] {
        assert_eq!(filtered(conditions).unwrap().rows, nodes, "{conditions:?}");
    }
}

#[test]
fn a_state_matches_where_sacct_has_cut_it_short() {
    let mut table = open(Cursor::new("node,State\na,OUT_OF_ME+\nb,COMPLETED\n"), &["node"]).unwrap();
    table.keep_where(&["State!=OUT_OF_MEMORY".parse().unwrap()]).unwrap();
    assert_eq!(drain(table, &["node"]).unwrap().rows, ["b"]);
}

#[test]
fn rows_that_are_filtered_out_are_counted_once_and_can_be_seen() {
    let mut table = table(&["node=a1", "node=b"]).unwrap();
    assert_eq!(table.peek_rows(9).unwrap().len(), 4);
    let (mut row, mut marks) = (Row::default(), Vec::new());
    while table.read_all(&mut row).unwrap() {
        marks.push(row.is_filtered_out);
    }
    assert_eq!(marks, [false, true, true, false]);
    assert_eq!(table.skipped.by_reason["node is not a1 or b"].count, 2);
}

#[test]
fn an_unknown_column_or_value_is_refused_with_those_seen() {
    assert!(filtered(&["Level=FATAL"]).unwrap_err().to_string().contains("`node`, `State`, `failure`"));
    assert!(filtered(&["node=a"]).unwrap_err().to_string().contains("`a1`, `a10`, `a1-b`, `b`"));
    assert!("State".parse::<Condition>().is_err() && "failure>=1".parse::<Condition>().is_err());
}

#[test]
fn a_missing_value_that_leaves_some_rows_is_a_warning() {
    assert!(filtered(&["node=a1", "node=c"]).unwrap().guesses.contains("No row has `c`"));
    assert!(filtered(&["node!=c"]).unwrap().guesses.contains("No row has `c`"));
}
