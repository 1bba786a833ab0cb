use cofail_outages::Options;

use crate::support::{DAY, read, read_with, refusal};

const EVENTS: &str = "NodeName|TimeStart|TimeEnd|State|Reason\n";

#[test]
fn power_saving_is_no_failure_and_a_drain_then_a_down_is_one() {
    let text = format!(
        "{EVENTS}|0|Unknown||Cluster Registered TRES\na|1|2|DRAIN|dimm\na|2|4|DOWN*|dimm\na|6|7|IDLE~|\n\
         b|6|7|DOWN~|Powered down\nb|8|9|FUTR|\nb|10|15|DRAIN|fan\n"
    );
    let log = read(&text);
    assert_eq!((log.failures(), log.downs()), (2, vec![3.0, 5.0]));
    assert!(log.says("--down DOWN,FAIL"));
    let downs_only = Options { down: vec!["DOWN".to_owned(), "FAIL".to_owned()], ..Options::default() };
    assert_eq!(read_with(&text, &downs_only).downs(), [2.0]);
}

#[test]
fn a_host_list_is_a_failure_of_each_node() {
    let log = read(&format!("{EVENTS}a[01-02,07],g1|1|2|DOWN|pdu\na01|2|3|DOWN|pdu\n"));
    assert_eq!((log.names(), log.downs()), (vec!["a01", "a02", "a07", "g1"], vec![2.0, 1.0, 1.0, 1.0]));
    assert_eq!(read("time;resources\n1;0-2 7\n2;1,2\n").names(), ["0", "1", "2", "7"]);
    assert_eq!(read("time;host\n1;Paris, Nord\n2;fan [2]\n").log.nodes.len(), 2);
    assert!(refusal("time,node\n1,a[1-999999999]\n").contains("line 2"));
}

#[test]
fn names_that_were_cut_short_are_refused_with_the_remedy() {
    for name in ["batch-st-large+", "a[01-04,0"] {
        assert!(refusal(&format!("{EVENTS}{name}|1|2|DOWN|x\n")).contains("-P"));
    }
}

#[test]
fn the_nodes_of_a_snapshot_are_all_still_down() {
    let log = read("REASON|TIMESTAMP|NODELIST\nfan|1|a[1-2]\npsu|4|b1\nold|Unknown|c1\n");
    assert_eq!((log.failures(), log.downs(), log.node("a1").last_down), (3, vec![], Some(3.0 * DAY)));
    assert!(log.says("snapshot"));
}

#[test]
fn a_job_that_lost_a_node_is_one_failure_at_its_end() {
    let log = read(
        "JobID|Start|End|State|NodeList\n1|1|2|COMPLETED|a[1-4]\n2|3|5|NODE_FAIL|a[2-3]\n2.0|3|5|NODE_FAIL|a2\n\
         3|6|9|FAILED|a1\n4|8|Unknown|RUNNING|a1\n",
    );
    assert_eq!((log.failures(), log.downs(), log.names().len()), (1, vec![], 4));
    assert!(log.log.entries[0].time == 5.0 * DAY && log.says("FailedNode"));
}
