//! The risk that the learnt laws give a job, against the share of such jobs that fail.

use cofail_model::Seconds;
use cofail_outages::{Interval, Node};
use rayon::prelude::*;

use crate::fleet::{ByDay, DAY, Fleet, HOUR, Locations, PLAIN, YEAR, learnt};

const LENGTHS: [Seconds; 4] = [60.0, HOUR, DAY, 4.0 * DAY];
/// The truth and the mean fit each rest on about this many failures and events, which leaves them a noise of 1%.
const FAILURES: f64 = 12_000.0;

/// The share of the moments with all nodes up from which one fails within each length, counted in a very long log.
fn true_risks(fleet: Fleet, sample: &[usize]) -> [f64; 4] {
    let years = FAILURES / (fleet.own + fleet.strikes) * fleet.nodes() as f64 / sample.len() as f64;
    let by_day = if fleet.by_day == ByDay::WorkingHours { fleet.by_day } else { ByDay::Evenly };
    let log = Fleet { length: years * YEAR, by_day, ..fleet }.log(u64::MAX);
    let mut outages: Vec<_> = sample.iter().flat_map(|&node| &log[node].outages).collect();
    outages.sort_by(|a, b| a.start.total_cmp(&b.start));

    let mut calms = Vec::new();
    let mut all_up = 0.0;
    for outage in outages {
        calms.push(f64::max(outage.start - all_up, 0.0));
        all_up = outage.end.max(all_up);
    }
    LENGTHS.map(|length| calms.iter().map(|calm| calm.min(length)).sum::<f64>() / calms.iter().sum::<f64>())
}

fn fitted_risks(log: &[Node], sample: &[usize]) -> [f64; 4] {
    let laws = learnt(log).laws(sample);
    LENGTHS.map(|length| 1.0 - laws.survival(length))
}

#[track_caller]
fn assert_unbiased(fleet: Fleet, job_nodes: usize) {
    let sample: Vec<usize> = (0..job_nodes).map(|index| index * fleet.nodes() / job_nodes).collect();
    let logs = (FAILURES / (fleet.own + fleet.strikes) * YEAR / fleet.length) as u64;
    let fitted: Vec<[f64; 4]> = (0..logs).into_par_iter().map(|seed| fitted_risks(&fleet.log(seed), &sample)).collect();
    let truth = true_risks(fleet, &sample);
    let ratios: [f64; 4] = std::array::from_fn(|length| {
        fitted.iter().map(|risks| risks[length]).sum::<f64>() / logs as f64 / truth[length]
    });
    println!("fitted over true risk: {ratios:.2?}");
    assert!(ratios.iter().all(|ratio| (0.9..1.1).contains(ratio)), "{ratios:.2?} of {truth:.5?}");
}

#[test]
fn independent_failures_give_their_risk_from_a_small_log() {
    assert_unbiased(PLAIN, 40);
    assert_unbiased(Fleet { locations: Locations::Nothing, ..PLAIN }, 40);
    assert_unbiased(Fleet { own: 8.0, ..PLAIN }, 40);
}

#[test]
fn independent_failures_give_their_risk_from_a_large_log() {
    assert_unbiased(Fleet { own: 3000.0, racks: 50, rack_size: 20, ..PLAIN }, 32);
    assert_unbiased(Fleet { own: 600.0, repair: DAY, ..PLAIN }, 40);
}

#[test]
fn a_sample_of_a_fleet_that_seldom_fails_gets_the_whole_logs_rate() {
    assert_unbiased(Fleet { own: 100.0, racks: 16, rack_size: 16, ..PLAIN }, 16);
}

#[test]
fn clustered_and_regular_failures_give_their_risk_at_every_length() {
    assert_unbiased(Fleet { shape: 0.5, ..PLAIN }, 40);
    assert_unbiased(Fleet { shape: 0.4, own: 400.0, ..PLAIN }, 8);
    assert_unbiased(Fleet { relapse: 0.6, ..PLAIN }, 40);
    assert_unbiased(Fleet { shape: 4.0, own: 100.0, racks: 1, rack_size: 1, ..PLAIN }, 1);
}

#[test]
fn correlated_failures_give_their_risk_from_a_small_log() {
    assert_unbiased(Fleet { own: 15.0, strikes: 15.0, hit: 0.7, ..PLAIN }, 40);
    assert_unbiased(Fleet { own: 10.0, strikes: 20.0, racks: 3, hit: 0.5, locations: Locations::Nothing, ..PLAIN }, 12);
}

#[test]
fn correlated_failures_give_their_risk_from_a_large_log() {
    let fleet = Fleet { own: 300.0, strikes: 300.0, rack_size: 16, hit: 0.5, ..PLAIN };
    assert_unbiased(fleet, 160);
    assert_unbiased(fleet, 20);
    assert_unbiased(Fleet { blackouts: 30.0, locations: Locations::Nothing, ..fleet }, 10);
}

#[test]
fn a_long_job_meets_the_events_that_follow_one_which_hit_nobody() {
    assert_unbiased(Fleet { own: 5.0, strikes: 400.0, racks: 2, hit: 0.2, ..PLAIN }, 8);
}

#[test]
fn failures_of_the_same_date_are_not_taken_for_one() {
    assert_unbiased(Fleet { own: 1000.0, racks: 50, repair: 0.0, by_day: ByDay::DatesOnly, ..PLAIN }, 200);
}

#[test]
fn failures_that_one_nightly_check_finds_are_not_taken_for_one() {
    let fleet = Fleet { own: 300.0, racks: 25, repair: 0.0, by_day: ByDay::CheckedEvery(DAY), ..PLAIN };
    assert_unbiased(fleet, 100);
    assert_unbiased(Fleet { own: 100.0, strikes: 100.0, racks: 5, rack_size: 8, hit: 0.8, repair: HOUR, ..fleet }, 40);
}

/// A year of 40 nodes, of which the last ones fail at these times.
fn failing_at(times: &[Seconds]) -> Vec<Node> {
    let mut log = Fleet { own: 1e-9, ..PLAIN }.log(1);
    for (node, &start) in log.iter_mut().rev().zip(times) {
        node.outages.push(Interval { start, end: start + HOUR });
    }
    log
}

#[test]
fn a_sample_gets_the_failures_of_the_nodes_that_it_leaves_out() {
    let risk = fitted_risks(&failing_at(&[100.0 * DAY]), &(0..30).map(|index| index * 4 / 3).collect::<Vec<_>>())[1];
    assert!((0.5..1.5).contains(&(risk / (0.75 * HOUR / YEAR))), "{risk}");
}

#[test]
fn a_few_failures_as_the_log_begins_still_count() {
    let risk = fitted_risks(&failing_at(&[0.0, 5.0]), &(0..40).collect::<Vec<_>>())[1];
    assert!((0.9..2.1).contains(&(risk / (HOUR / YEAR))), "{risk}");
}

#[test]
fn nodes_that_never_failed_are_not_taken_for_safe() {
    let log = Fleet { own: 1e-9, ..PLAIN }.log(1);
    let risk = fitted_risks(&log, &(0..40).collect::<Vec<_>>())[1];
    assert!((risk / (0.5 * HOUR / YEAR) - 1.0).abs() < 1e-3, "{risk}");
}
