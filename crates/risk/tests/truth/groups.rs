//! The groups that are learnt, against the racks that were struck.

use cofail_outages::Node;
use rayon::prelude::*;

use crate::fleet::{ByDay, DAY, Fleet, Locations, PLAIN, learnt};

type Groups = Vec<Vec<usize>>;

/// The share of `logs` logs whose groups are right.
fn share(fleet: Fleet, logs: u64, are_right: impl Fn(&Groups) -> bool + Sync) -> f64 {
    let groups = |seed: u64| -> Groups {
        let groups = learnt(&fleet.log(seed)).all_laws().groups;
        groups.iter().map(|group| group.members.iter().map(|member| member.node).collect()).collect()
    };
    let share = (0..logs).into_par_iter().filter(|&seed| are_right(&groups(seed))).count() as f64 / logs as f64;
    println!("right on {share:.3} of {logs} logs");
    share
}

fn racks(fleet: Fleet) -> Groups {
    (0..fleet.racks).map(|rack| (rack * fleet.rack_size..).take(fleet.rack_size).collect()).collect()
}

#[test]
fn independent_failures_give_no_group() {
    let large = Fleet { own: 2000.0, racks: 40, rack_size: 10, ..PLAIN };
    for (fleet, logs) in [
        (PLAIN, 400),
        (Fleet { own: 10.0, ..PLAIN }, 400),
        (Fleet { own: 200.0, racks: 2, ..PLAIN }, 200),
        (Fleet { own: 100.0, relapse: 0.7, ..PLAIN }, 100),
        (Fleet { own: 200.0, shape: 0.4, ..PLAIN }, 100),
        (large, 20),
        (Fleet { by_day: ByDay::WorkingHours, ..large }, 20),
        (Fleet { by_day: ByDay::DatesOnly, repair: 0.0, ..large }, 20),
        (Fleet { by_day: ByDay::DatesOnly, repair: 0.0, own: 100.0, ..PLAIN }, 100),
        (Fleet { by_day: ByDay::CheckedEvery(DAY), own: 300.0, ..PLAIN }, 40),
        (Fleet { by_day: ByDay::CheckedEvery(DAY / 4.0), own: 300.0, ..PLAIN }, 40),
    ] {
        assert!(share(fleet, logs, Vec::is_empty) >= 0.95, "{fleet:?}");
    }
}

#[test]
fn racks_are_found_whatever_the_locations_say() {
    for locations in [Locations::Racks, Locations::Nothing, Locations::Across] {
        for (racks_in_all, rack_size, hit) in [(2, 3, 1.0), (6, 5, 0.8), (12, 24, 0.4)] {
            let strikes = 25.0 * racks_in_all as f64;
            let fleet = Fleet { racks: racks_in_all, rack_size, hit, strikes, own: strikes, locations, ..PLAIN };
            assert!(share(fleet, 20, |groups| *groups == racks(fleet)) >= 0.8, "{fleet:?}");
        }
    }
}

#[test]
fn racks_with_too_few_events_are_not_lumped_together() {
    let fleet = Fleet { strikes: 20.0, own: 20.0, locations: Locations::Nothing, ..PLAIN };
    let within_racks = |groups: &Groups| groups.iter().all(|group| group.iter().all(|node| node / 4 == group[0] / 4));
    assert!(share(fleet, 100, within_racks) >= 0.9);
}

#[test]
fn blackouts_are_a_group_of_their_own_beside_the_racks() {
    let fleet = Fleet { racks: 4, strikes: 60.0, blackouts: 12.0, locations: Locations::Nothing, ..PLAIN };
    let mut expected = racks(fleet);
    expected.push((0..fleet.nodes()).collect());
    assert!(share(fleet, 40, |groups| *groups == expected) >= 0.9);
}

#[test]
fn rare_large_events_are_found_among_many_coincidences() {
    let fleet = Fleet { racks: 1, rack_size: 300, own: 5000.0, strikes: 15.0, hit: 0.1, ..PLAIN };
    assert!(share(fleet, 10, |groups| groups.len() == 1) >= 0.9);
}

#[test]
fn a_location_stays_whole_if_its_halves_often_fail_at_once() {
    let halves =
        Fleet { racks: 2, rack_size: 12, strikes: 60.0, blackouts: 30.0, locations: Locations::Nothing, ..PLAIN };
    let mut log = halves.log(1);
    log.extend(Fleet { own: 100.0, ..PLAIN }.log(2).into_iter().map(|node| Node { cluster: 1, ..node }));
    let groups = learnt(&log).all_laws().groups;
    assert_eq!(groups.iter().map(|group| group.members.len()).collect::<Vec<_>>(), [24]);
}
