//! Whatever the gang, and in whatever order messages come, the ranks end as the simulator does.

use cofail_gang::simulator::Outcome;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::any_gang::{read, scenario};
use crate::network::play;

/// Those that `Played::is_like` leaves out.
fn figures(outcome: &Outcome) -> Vec<f64> {
    let counts = [outcome.served, outcome.peer_losses as f64, outcome.strikes as f64];
    [&counts[..], &outcome.time.to_array(), &outcome.delays].concat()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(15), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_figure_of_a_trial_is_its_twins(text in scenario(), seed: u64) {
        let assessment = play(read(&text), seed, Some).unwrap();
        let (emulated, twin) = (assessment.emulated, assessment.twin);
        let (ours, theirs) = (figures(&emulated.outcome), figures(&twin.outcome));
        let are_close = ours.len() == theirs.len() && ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() < 1e-6);
        prop_assert!(emulated.is_like(&twin) && are_close, "{emulated:?}\n{twin:?}");
    }
}
