use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::damage::damaged;
use crate::support::{assert_refused, read, try_read};

const SINFO: &str = "\
Fri Mar 08 10:00:00 2024
REASON               USER         TIMESTAMP           STATE  NODELIST
Not responding       slurm(450)   2024-03-01T10:00:00 down*  a[01-03,07]
Kill task failed, so root(0)      2024-03-04T02:10:00 drain  a08
mémoire cassée     root(0)      Unknown             drain  b01
";
const MYSQL: &str = "\
+------+------------------+
| node | start            |
+------+------------------+
| a01  | 2024-03-01 10:00 |
| a02  | 2024-03-02 11:00 |
+------+------------------+
2 rows in set (0.00 sec)
";

#[test]
fn sinfo_is_read_by_its_aligned_columns() {
    let rows = [
        "Not responding / 2024-03-01T10:00:00 / a[01-03,07]",
        "Kill task failed, so / 2024-03-04T02:10:00 / a08",
        "mémoire cassée / Unknown / b01",
    ];
    assert_eq!(read(SINFO, &["reason", "timestamp", "nodelist"]).rows, rows);
    let twice = read(SINFO.repeat(2), &["reason", "timestamp", "nodelist"]);
    assert_eq!(twice.rows, [rows, rows].concat());
    assert_eq!(twice.skipped, ["a repeated header: 1", "above the header: 2"]);
}

#[test]
fn drawn_and_aligned_tables_read_like_a_plain_one() {
    for text in [
        MYSQL,
        "\x1b[1;32mnode start\x1b[0m\na01 2024-03-01 10:00\n\x1b[31ma02\x1b[m 2024-03-02 11:00\n",
        "reason             node start\n2024-03-01 bad fan a01  2024-03-01 10:00\n12 V rail          a02  2024-03-02 11:00\n",
        "| node | start |\n|:-----|------:|\n| `a01` | 2024-03-01 10:00 |\n| **a02** | 2024-03-02 11:00 |\n",
        "node | start\n--- | ---\na01 | 2024-03-01 10:00\na02 | 2024-03-02 11:00\n",
        " node | start\n------+------\n a01  | 2024-03-01 10:00\n a02  | 2024-03-02 11:00\n(2 rows)\n",
        "┌──┬──┐\n│ node │ start │\n├──┼──┤\n│ a01 │ 2024-03-01 10:00 │\n│ a02 │ 2024-03-02 11:00 │\n└──┴──┘\n",
        "node|start|\na01|2024-03-01 10:00|\na02|2024-03-02 11:00|\n",
        "  node             start\n0  a01  2024-03-01 10:00\n1  a02  2024-03-02 11:00\n",
        "\"node\" \"start\"\n\"1\" \"a01\" \"2024-03-01 10:00\"\n\"2\" \"a02\" \"2024-03-02 11:00\"\n",
        "\"node\",\"start\"\n\"1\",\"a01\",\"2024-03-01 10:00\"\n\"2\",\"a02\",\"2024-03-02 11:00\"\n",
        "node            start\n----            -----\na01  2024-03-01 10:00\na02  2024-03-02 11:00\n",
        "node  start\na01   2024-03-01 10:00  unnamed\na02   2024-03-02 11:00  cell\n",
        "node  rack  start\na01         2024-03-01 10:00\na02   r 2   2024-03-02 11:00\n",
        "Node start report\nnode,start\na01,2024-03-01 10:00\n# a09,2024-03-01 11:00\n\u{feff}node,start\na02,2024-03-02 11:00\n",
        "node            start\n---- ----------------\n a01 2024-03-01 10:00\n    node            start\n-------- ----------------\n     a02 2024-03-02 11:00\n",
    ] {
        assert_eq!(read(text, &["node", "start"]).rows, ["a01 / 2024-03-01 10:00", "a02 / 2024-03-02 11:00"], "{text}");
    }
}

#[test]
fn a_time_with_spaces_is_one_cell_among_words() {
    for time in [
        "2024-03-01 10:00:00",
        "2024-03-01 10:00:00 +0100",
        "2024-03-01 10:00:00 +01:00 CET",
        "2024-03-01T10:00:00 Europe/Paris",
        "3/1/2024 10:00 PM EST",
        "01.03.2024 10.00.00",
        "01-Mar-2024 10:00",
        "Mar  1 10:00:00",
        "March 1st, 2024 at 10:00 am",
        "1 Mar 2024",
        "Fri Mar  1 10:00:00 CET 2024",
        "Fri, 01 Mar 2024 10:00:00 GMT",
    ] {
        let text = format!("node start end state\n7 {time} {time} HALT\n8 {time} {time} BOOT\n");
        assert_eq!(read(text, &["node", "start", "end", "state"]).rows[0], format!("7 / {time} / {time} / HALT"));
    }
}

#[test]
fn the_header_says_whether_a_date_and_a_time_are_one_cell() {
    let row = "a01 2024-03-01 10:00:00";
    assert_eq!(
        read(format!("node date time reason\n{row} bad fan\n"), &["date", "time"]).rows,
        ["2024-03-01 / 10:00:00"]
    );
    assert_eq!(read(format!("job start elapsed\n{row}\n"), &["start", "elapsed"]).rows, ["2024-03-01 / 10:00:00"]);
    assert_eq!(read(format!("node start end\n{row}\n"), &["start", "end"]).rows, ["2024-03-01 10:00:00 / "]);
    for header in ["Node Start Time End Time", "Node  Start Time           End Time"] {
        let text = format!("{header}\na01   2024-03-01 10:00:00  2024-03-01 11:00:00\n");
        assert_eq!(read(text, &["starttime", "endtime"]).rows, ["2024-03-01 10:00:00 / 2024-03-01 11:00:00"]);
    }
}

#[test]
fn a_table_may_have_one_column() {
    assert_eq!(read("Jobs of 2024\n\nRun time\n1,5\n2 hours\n", &["runtime"]).rows, ["1,5", "2 hours"]);
    assert_eq!(
        read("time\nMar 1, 2024 10:00\n\"Mar 2, 2024 10:00\"\n", &["time"]).rows,
        ["Mar 1, 2024 10:00", "Mar 2, 2024 10:00"]
    );
    assert_eq!(read("2024-03-01 10:00\n2024-03-02 10:00\n", &["1"]).rows, ["2024-03-01 10:00", "2024-03-02 10:00"]);
    assert_eq!(read("1,5\n2\n3,5\n", &["1"]).rows, ["1,5", "2", "3,5"]);
    assert!(read("1,5\n3,5\n", &["1"]).guesses.contains("decimal"));
    assert_refused("a01\nnode\na02\n", "no header");
    assert_refused("Node\nwho,when\na01,1\n", "`who`, `when`");
}

#[test]
fn columns_without_a_header_go_by_their_numbers() {
    assert_eq!(read("2,1\n3,4\n", &["1", "2"]).rows, ["2 / 1", "3 / 4"]);
    let sacct =
        "101          sim    cpu   01:00:00\n101.batch  batch          01:00:00\n102       my job    gpu   02:00:00\n";
    assert_eq!(read(sacct, &["3", "4"]).rows, ["cpu / 01:00:00", " / 01:00:00", "gpu / 02:00:00"]);
    let messages =
        "100 a01 FATAL parity error corrected\n200 b2 INFO 3 errors\n300 a01 FATAL link a, b is down at 10:00\n";
    assert_eq!(read(messages, &["1", "2", "3"]).rows, ["100 / a01 / FATAL", "200 / b2 / INFO", "300 / a01 / FATAL"]);
}

#[test]
fn a_second_header_in_another_order_is_refused() {
    assert_refused("node,start,end\na01,1,2\nnode,end,start\na01,4,3\n", "line 3: a second header");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_table_never_panics(bytes in damaged(&[SINFO, MYSQL, crate::ragged::SACCT, crate::json::ALERTS])) {
        for column in ["node", "reason", "elapsed", "instance", "2"] {
            let _ = try_read(&bytes, &[column]);
        }
    }
}
