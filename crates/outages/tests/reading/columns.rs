use cofail_outages::{Columns, Options};

use crate::support::{read, read_with, refusal};

fn with(columns: Columns) -> Options {
    Options { columns, ..Options::default() }
}

#[test]
fn an_end_may_be_a_length_or_a_time_of_day() {
    for text in [
        "node,start,Downtime (h)\na,2024-03-01 18:00,12\n",
        "node,start,duration\na,2024-03-01 18:00,12:00:00\n",
        "node,start,duration\na,2024-03-01 18:00,12:00\n",
        "node,start,Repair time (min)\na,2024-03-01 18:00,720\n",
        "node,date,from,to\na,2024-03-01,18:00,06:00\n",
        "node,Start Date,Start Time,End Date,End Time\na,2024-03-01,18:00,2024-03-02,06:00\n",
        "node,failed,start,resolved,end\na,1,2024-03-01 18:00,1,2024-03-02 06:00\n",
    ] {
        assert_eq!(read(text).downs(), [0.5], "{text}");
    }
}

#[test]
fn a_column_that_looks_useful_is_named_with_a_flag_that_works() {
    let text = "node,start,duration,pdu\na,2024-03-01,720,p1\nb,2024-03-02,720,p2\n";
    let log = read(text);
    assert!(log.downs().is_empty() && log.says("--duration duration") && log.says("--location pdu"));
    let columns = Columns { duration: Some("duration".to_owned()), duration_unit: Some(60.0), ..Columns::default() };
    assert_eq!(read_with(text, &with(columns)).downs(), [0.5, 0.5]);
    assert!(read("name,instance,time\nDiskFull,a,1\nNodeDown,b,2\n").says("name=NodeDown"));
    assert!(read("node,start,back in service\na,2024-03-01,2024-03-02\n").says("--end 'back in service'"));
}

#[test]
fn a_refusal_names_the_role_that_is_missing_and_the_columns_seen() {
    let text = "id,start,end\nx,1,2\ny,5,7\n";
    assert!(["`id`", "--node", "--one-system"].iter().all(|words| refusal(text).contains(words)));
    assert_eq!(read_with(text, &with(Columns { one_system: true, ..Columns::default() })).ups(), [3.0]);
    assert!(refusal("node,x,y\na,1,2\n").contains("--start"));
    assert!(refusal("node,start\na,soon\n").contains("line 2: a start that is not a time, `soon`"));
}

#[test]
fn a_spreadsheets_day_is_joined_with_its_time_of_day_unless_that_is_a_number() {
    let text = "node,start date,start time,end date,end time\na,45352,06:00,45353,18:00\na,45360,06:00,45360,18:00\n";
    let log = read(text);
    assert_eq!((log.downs(), log.watch("a")), (vec![1.5, 0.5], [19783.25, 19791.75]));
    assert!(refusal(&text.replace(':', "")).contains("write times of day as 10:30"));
}
