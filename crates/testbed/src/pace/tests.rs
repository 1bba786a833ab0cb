use super::*;
use crate::profile::Load;

const LIGHT_ROUND: f64 = 50.0;
const HEAVY_ROUND: f64 = 8000.0;

fn pace_for(trials: u64, round_messages: f64, fixed_speedup: Option<Speedup>) -> Pace {
    let profile = Profile {
        tolerance: ModelTime::from_seconds(16.0),
        peers: vec![Vec::new(); 20],
        load: Load { rounds: 1.0, round_messages, lone_messages: 10.0, steps: 2000, ..Load::default() },
        ..Profile::default()
    };
    let measured = Measured { response: Duration::from_millis(2), message: Duration::from_micros(20) };
    Pace::new(&profile, measured, Fidelity::default(), fixed_speedup, trials)
}

fn late_cues(seconds: f64) -> Lateness {
    Lateness { cues: ModelTime::from_seconds(seconds), ..Lateness::default() }
}

fn late_messages(seconds: f64) -> Lateness {
    Lateness { messages: ModelTime::from_seconds(seconds), ..Lateness::default() }
}

/// The attempts all start before the first ends. The valid ones are hardly late.
fn run_attempts(pace: &mut Pace, valid: u64, invalid: u64) {
    let generation = pace.generation();
    for _ in 0..valid + invalid {
        pace.handle_start();
    }
    for _ in 0..invalid {
        assert!(pace.handle_invalid(generation, 1).is_ok());
    }
    for _ in 0..valid {
        pace.handle_valid(generation, late_cues(0.16));
    }
}

fn starts_in_a_model_second(pace: &Pace) -> f64 {
    pace.cohort_size() as f64 / pace.speedup().model(pace.interval()).seconds()
}

fn slows_down(round_messages: f64, lateness: Lateness) -> bool {
    let mut pace = pace_for(500, round_messages, None);
    for _ in 0..WINDOW {
        pace.handle_start();
        pace.handle_valid(0, lateness);
    }
    pace.level == 1
}

#[test]
fn a_long_run_is_slower_and_has_no_more_trials_under_way() {
    let short = pace_for(1000, LIGHT_ROUND, None);
    let long = pace_for(100_000, LIGHT_ROUND, None);
    assert!(long.speedup() < short.speedup());
    assert!(starts_in_a_model_second(&long) <= 1.05 * starts_in_a_model_second(&short));
}

#[test]
fn a_stall_costs_one_level_and_a_calm_spell_wins_it_back() {
    let mut pace = pace_for(500, LIGHT_ROUND, None);
    run_attempts(&mut pace, 490, 10);
    assert_eq!(pace.speedup(), Speedup::new(400.0));
    run_attempts(&mut pace, 0, 500);
    assert_eq!(pace.speedup(), Speedup::new(270.0));
    run_attempts(&mut pace, WINDOW, 0);
    assert_eq!(pace.speedup(), Speedup::new(400.0));
}

#[test]
fn lateness_near_the_bound_slows_the_pace_unless_it_is_the_end_of_a_heavy_round() {
    assert!(slows_down(LIGHT_ROUND, late_cues(8.0)));
    assert!(slows_down(LIGHT_ROUND, late_messages(8.0)));
    assert!(slows_down(HEAVY_ROUND, late_cues(8.0)));
    assert!(!slows_down(HEAVY_ROUND, late_messages(8.0)));
}

#[test]
fn a_fixed_speedup_stays_while_the_rate_falls_until_hope_is_gone() {
    let speedup = Speedup::new(400.0);
    let mut pace = pace_for(500, LIGHT_ROUND, Some(speedup));
    let first_size = pace.cohort_size();
    let first_interval = pace.interval();

    let hopeless_at = (1..100).find(|&times_late| {
        pace.handle_start();
        pace.handle_invalid(pace.generation(), times_late).is_err()
    });
    assert_eq!(hopeless_at, Some(TIMES_LATE_TO_STOP));
    assert_eq!(pace.speedup(), speedup);
    assert!(pace.cohort_size() < first_size && pace.interval() > first_interval);
}
