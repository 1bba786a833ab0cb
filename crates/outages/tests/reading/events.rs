use cofail_outages::Options;

use crate::support::{DAY, only, read, read_with, refusal};

const PAIRS: &str = "time,host,state\n1,a,D\n2,a,U\n3,b,D\n5,b,U\n9,a,D\n12,a,U\n20,b,D\n24,b,U\n31,a,D\n32,a,U\n";

fn pairs(down: &str, up: &str) -> String {
    PAIRS.replace('U', "^").replace('D', down).replace('^', up)
}

#[test]
fn plain_words_pair_by_themselves_in_any_order() {
    for (down, up) in [("DOWN", "UP"), ("firing", "resolved"), ("fault_start", "fault_end"), ("Offline", "Online")] {
        let text = pairs(down, up);
        let mut rows: Vec<&str> = text.lines().collect();
        rows[1..].reverse();
        for text in [&text, &rows.join("\n"), &text.replace("state", "what")] {
            let log = read(text);
            assert_eq!((log.downs(), log.ups()), (vec![1.0, 3.0, 1.0, 2.0, 4.0], vec![7.0, 19.0, 15.0]), "{text}");
        }
    }
}

#[test]
fn other_words_are_refused_with_the_flags_that_pair_them() {
    for (down, up) in [("0", "1"), ("panne", "retour")] {
        let text = pairs(down, up);
        assert!(refusal(&text).contains("--state state --down VALUE --up VALUE"));
        assert!(refusal(&format!("{text}40,b,{down}\n42,b,{up}\n").replace("state", "code")).contains("--state code"));
        let options = Options { down: vec![down.to_owned()], up: vec![up.to_owned()], ..Options::default() };
        assert_eq!(read_with(&text, &options).downs(), [1.0, 3.0, 1.0, 2.0, 4.0]);
    }
    assert_eq!(read(&pairs("0", "1").replace("state", "up")).downs(), [1.0, 3.0, 1.0, 2.0, 4.0]);
}

#[test]
fn a_repeated_down_is_one_outage_unless_an_up_is_plainly_missing() {
    let log = read("time,host,state\n0,b,UP\n1,a,DOWN\n1.5,a,DOWN\n2,a,UP\n10,a,DOWN\n30,a,DOWN\n31,a,UP\n37,a,DOWN\n");
    assert_eq!((log.failures(), log.downs(), log.ups()), (4, vec![1.0, 1.0], vec![8.0, 6.0]));
    assert_eq!(log.node("a").last_down, Some(0.0));
}

#[test]
fn faults_that_overlap_are_several_failures_but_one_outage() {
    let text =
        "time,node,event,cause\n1,a,fault_start,gpu\n2,a,fault_start,nic\n4,a,fault_end,gpu\n9,a,fault_end,nic\n";
    for text in [text.to_owned(), text.replace("nic", "gpu"), text.replace("fault_start", "firing")] {
        let log = read(&text);
        assert_eq!((log.failures(), log.downs()), (2, vec![8.0]), "{text}");
    }
}

#[test]
fn a_ticket_is_an_outage_whatever_its_status() {
    assert_eq!(read("host,start,end,status\na,1,2,resolved\na,5,7,closed\nb,6,,open\n").downs(), [1.0, 2.0]);
    assert_eq!(read("host,time,status\na,1,resolved\na,5,resolved\nb,7,resolved\nb,16,open\n").failures(), 4);
}

#[test]
fn an_alert_that_is_listed_as_firing_and_as_resolved_counts_once() {
    let log = read(
        "instance,status,startsAt,endsAt\na:9100,firing,2024-03-01,0001-01-01T00:00:00Z\n\
         a:9100,resolved,2024-03-01,2024-03-03\n",
    );
    assert_eq!((log.failures(), log.downs(), log.names()), (1, vec![2.0], vec!["a"]));
}

fn statuses(flag: &str) -> String {
    let mut text = format!("day,serial,model,{flag}\n");
    for day in 1..=30 {
        let failed = u8::from((10..20).contains(&day));
        text += &format!("{day},s1,x,{failed}\n{day},s2,y,0\n");
        if day > 20 {
            text += &format!("{day},s3,x,0\n");
        }
    }
    text
}

#[test]
fn a_node_that_stays_failed_in_a_status_table_fails_once() {
    for log in [read(&statuses("failure")), read_with(&statuses("smart"), &only(&["smart=1"]))] {
        assert_eq!((log.failures(), log.downs(), log.watch("s3")), (1, vec![10.0], [21.0, 30.0]));
        assert_eq!((log.node("s1").first_up, log.node("s2").last_up), (Some(9.0 * DAY), Some(29.0 * DAY)));
    }
    assert_eq!(read(&(statuses("failure") + "Total,,,10\n")).failures(), 1);
    assert!(refusal(&statuses("smart")).contains("smart=1"));
}

#[test]
fn a_condition_on_nodes_or_times_leaves_the_others_unwatched() {
    assert_eq!(read_with(&statuses("failure"), &only(&["model=x", "failure=1"])).names(), ["s1", "s3"]);
    let years = "node,time,year\na,1,1\nb,5,1\na,400,2\nb,420,2\na,450,2\n";
    assert_eq!(read_with(years, &only(&["year=2"])).watch("b"), [400.0, 450.0]);
}

#[test]
fn levels_are_used_only_where_they_are_certain() {
    let text = "time,node,level\n1,a,INFO\n2,a,FATAL\n7,b,INFO\n19,a,FATAL\n";
    assert!(read(text).failures() == 2 && read(text).says("--where"));
    assert_eq!(read(&text.replace("level", "label")).failures(), 2);
    let unclear = format!("{text}33,b,ERROR\n");
    assert!(refusal(&unclear).contains("level=FATAL"));
    let log = read_with(&unclear, &only(&["level=FATAL"]));
    assert_eq!((log.failures(), log.watch("b")), (2, [1.0, 33.0]));
}

#[test]
fn pairs_are_found_among_many_other_events() {
    let others: String = (1..40).map(|day| format!("{day}.{day},a,job_submit\n")).collect();
    let log = read(&(pairs("failure", "repair").replace("state", "event") + &others));
    assert!(log.downs() == [1.0, 3.0, 1.0, 2.0, 4.0] && log.says("job_submit"));
}

#[test]
fn a_table_of_up_and_down_spells_counts_only_the_outages() {
    let log = read("node,start,end,state\na,0,5,up\na,5,6,down\na,6,20,up\nb,10,20,up\n");
    assert_eq!((log.failures(), log.downs(), log.watch("b")), (1, vec![1.0], [10.0, 20.0]));
}

#[test]
fn a_table_of_the_failed_nodes_alone_has_an_outage_for_each_run() {
    let days = (1..11).chain(20..30).chain(40..45);
    let text = days.fold("day,node,status\n".to_owned(), |text, day| text + &format!("{day},a,down\n"));
    let bare = text.replace(",status", "").replace(",down", "");
    let poll = |step| Options { poll: Some(step), ..Options::default() };
    for log in [read(&text), read_with(&bare, &poll(DAY))] {
        assert_eq!((log.failures(), log.downs(), log.ups()), (3, vec![10.0, 10.0], vec![9.0, 10.0]));
    }
    assert!(read(&bare).says("--poll 24h"));
    assert_eq!(read_with(&text, &poll(0.0)).failures(), 25);
}

#[test]
fn a_node_that_is_down_at_the_first_poll_did_not_fail_then() {
    let row = |day: u32| format!("{day},a,{}\n", if day % 10 < 3 { "down" } else { "up" });
    let log = read(&("day,node,status\n".to_owned() + &(1..20).map(row).collect::<String>()));
    assert_eq!((log.failures(), log.downs(), log.ups()), (1, vec![3.0], vec![7.0]));
}

#[test]
fn rows_that_end_a_second_before_the_next_are_one_outage() {
    let log = read("node,start,end\na,2024-03-01 00:00,2024-03-01 23:59:59\na,2024-03-02 00:00,2024-03-03 00:00\n");
    assert_eq!((log.failures(), log.downs()), (1, vec![2.0]));
}

#[test]
fn the_state_that_a_node_has_left_is_not_its_state() {
    for names in ["from_state,to_state", "previous,current", "status_before,status_after"] {
        let log = read(&pairs("up,down", "down,up").replace("state", names));
        assert_eq!(log.downs(), [1.0, 3.0, 1.0, 2.0, 4.0], "{names}");
    }
}

#[test]
fn a_condition_on_the_failures_keeps_their_repairs() {
    let text = "time,node,state,reason\n1,a,firing,disk\n3,a,resolved,\n8,a,firing,fan\n9,a,resolved,\n20,a,firing,disk\n24,a,resolved,\n";
    assert_eq!(read_with(text, &only(&["reason=disk"])).downs(), [2.0, 4.0]);
    assert_eq!(read_with(text, &only(&["state=firing", "state=resolved"])).downs(), [2.0, 1.0, 4.0]);
}

#[test]
fn an_alert_that_still_fires_has_no_end_whatever_its_expiry() {
    let log = read("instance,status,startsAt,endsAt\na,resolved,1,3\nb,firing,5,9\n");
    assert_eq!((log.downs(), log.node("b").last_down), (vec![2.0], Some(0.0)));
}

#[test]
fn a_long_table_of_polls_is_told_by_its_rarer_value() {
    let row = |day: u32| format!("{day},a,{}\n", if (1100..1105).contains(&day) { "down" } else { "up" });
    let text = "day,node,value\n".to_owned() + &(1..1200).map(row).collect::<String>();
    assert_eq!(read(&text).downs(), [5.0]);
    let numbers = text.replace("down", "0").replace("up", "1");
    assert!(refusal(&numbers).contains("value=0"));
    assert_eq!(read_with(&numbers, &only(&["value=0"])).downs(), [5.0]);
}

#[test]
fn ends_in_the_far_future_are_none_however_many() {
    let log = read("node,start,end\na,1,2\nb,3,9000\nc,4,9000\nd,5,9000\ne1;e2,8,11\n");
    assert_eq!((log.downs(), log.node("b").last_down), (vec![1.0, 3.0, 3.0], Some(8.0 * DAY)));
}
