use cofail_outages::Options;

use crate::support::{DAY, between, read, read_with, try_read};

/// Outages of half a day, at uneven steps of about `step` days, on the nodes `name`1 to `name``nodes` in turn.
fn outages(name: &str, place: &str, nodes: usize, days: std::ops::Range<usize>, step: usize) -> String {
    let row = |(index, day): (usize, usize)| {
        let day = day + index * index % step;
        format!("{name}{},{place},{day},{day}.5\n", index % nodes + 1)
    };
    days.step_by(step).enumerate().map(row).collect()
}

fn year() -> String {
    format!("node,rack,start,end\n{}", outages("a", "r1", 8, 1000..1360, 9))
}

#[test]
fn an_outage_that_has_not_ended_runs_to_the_end_and_is_no_repair_time() {
    for end in ["", "Unknown", "0", "ongoing"] {
        let log = read(&format!("node,start,end\na,1,2\na,9,10\nb,4,{end}\n"));
        let node = log.node("b");
        assert_eq!((log.downs(), node.last_down, node.last_up), (vec![1.0, 1.0], Some(6.0 * DAY), None), "{end}");
    }
}

#[test]
fn an_end_that_was_not_recorded_swallows_no_later_outage() {
    let log = read("node,start,end\na,1,\na,5,6\na,9,11\n");
    assert_eq!((log.failures(), log.downs(), log.ups()), (3, vec![1.0, 2.0], vec![3.0]));
}

#[test]
fn the_period_clips_outages_at_both_ends() {
    let log = read_with("node,start,end\na,1,2\na,8,12\na,15,16\na,19,25\nb,30,31\n", &between("10", "20"));
    assert_eq!((log.failures(), log.downs(), log.ups()), (2, vec![1.0], vec![3.0, 3.0]));
    assert_eq!((log.watch("a"), log.watch("b"), log.node("a").last_down), ([12.0, 20.0], [10.0, 20.0], Some(DAY)));
}

#[test]
fn a_rack_with_one_row_or_one_burst_is_watched_for_the_whole_log() {
    let burst: String = (1..40).map(|node| format!("b{node},r2,1200,1200.5\n")).collect();
    let flapping = outages("d", "r4", 1, 1100..1130, 1);
    let log = read(&format!("{}{burst}c1,r3,1100,1101\n{flapping}", year()));
    assert!(["b1", "c1", "d1"].iter().all(|name| log.watch(name) == log.watch("a1")));
}

#[test]
fn a_system_that_clearly_joined_late_is_watched_from_then() {
    let text = format!("{}{}", year(), outages("b", "r2", 10, 1300..1350, 2)).replace("rack", "system");
    let log = read(&text);
    assert_eq!(log.watch("r2/b1"), [1300.0, log.watch("r1/a1")[1]]);
    assert!(log.says("`r2`") && log.says("--always-watched"));

    let log = read_with(&text, &cofail_outages::Options { always_watched: true, ..Default::default() });
    assert_eq!(log.watch("r2/b1"), log.watch("r1/a1"));
}

#[test]
fn a_wild_date_does_not_stretch_the_period() {
    let watch = read(&year()).watch("a1");
    let far = ["a1,r1,100,101", "z,r9,5000,5001", "a1,r1,100,1200", "z,r9,1200,5000", "y,r1,9,10\nz,r1,5000,5001"];
    for row in far.into_iter().chain(["z,r9,1480,1481"]) {
        let log = read(&format!("{}{row}\n", year()));
        assert!(log.watch("a1") == watch && log.says("taken for mistakes"), "{row}");
    }
    assert_eq!(read_with(&format!("{}a1,r1,100,101\n", year()), &between("0", "1400")).failures(), 41);
}

#[test]
fn a_lone_failure_long_after_a_burst_is_no_stray() {
    let burst: String = (1..40).map(|node| format!("b{node},1\n")).collect();
    assert_eq!(read(&format!("node,time\n{burst}b1,400\n")).failures(), 40);
}

#[test]
fn with_an_inventory_all_watched_time_counts() {
    let text = "cluster,node,start,end\nlab,a1,2,3\nlab,a1,6,7\n";
    for inventory in [
        "a1\na2\nA3.example.org\n",
        "# all of them\nnode\na[1-3]\n",
        "a1 a2 a3",
        "nodes:\n  - a1\n  - a2\n  - a3\n",
        "- a1\n- a2\n- a3\n",
        "127.0.0.1 localhost\n::1 ip6-localhost\n10.0.0.1 a1 first\n10.0.0.2 a2\n10.0.0.3 a3\n",
        "a1\n  np = 4\na2\n  np = 4\na3\n  np = 4\n",
        "a1 slots=4\na2 slots=4\na3 slots=4\n",
        "NODELIST NODES PARTITION STATE\na1 1 x idle\na1 1 y idle\na[2-3] 2 x idle\n",
        "NodeName=DEFAULT CPUs=4\nNodeName=a[1-2],a3 CPUs=8\nPartitionName=x Nodes=a[1-3]\n",
    ] {
        let log = try_read(text, &between("0", "10"), Some(inventory)).unwrap();
        let up = log.log.nodes.iter().flat_map(|node| node.ups.iter().chain(&node.first_up).chain(&node.last_up));
        assert_eq!(up.sum::<f64>(), 28.0 * DAY, "{inventory}");
        assert!(log.log.knows_healthy_nodes && !log.says("lacks"));
    }
}

#[test]
fn an_inventory_gives_locations_and_is_told_what_it_lacks() {
    let log = try_read("node,time\na,1\nz,2\n", &Options::default(), Some("host,rack\na,r1\nb,r2\n")).unwrap();
    assert_eq!(log.log.clusters, ["unplaced", "r1", "r2"]);
    assert!(log.says("lacks 1 node of the log: z"));
}
