//! What holds for any gang.

use std::collections::HashMap;

use cofail_gang::simulator::{Ending, Observer, Phase};
use cofail_hazards::Strike;
use cofail_model::draws::Draws;
use cofail_model::{NodeId, Seconds};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::any_gang::{read, scenario};
use crate::{plain, simulator};

/// Follows who has which rank, and fails if that is ever against the rules.
struct Roll {
    nodes: Vec<Option<NodeId>>,
    down_until: HashMap<NodeId, Seconds>,
}

impl Observer for Roll {
    fn strike(&mut self, strike: &Strike) {
        for &node in strike.nodes {
            let until = self.down_until.entry(node).or_default();
            *until = until.max(strike.end);
        }
    }

    fn rank_broke(&mut self, _time: Seconds, rank: usize, node: NodeId) {
        assert_eq!(self.nodes[rank].take(), Some(node));
    }

    fn rank_taken(&mut self, time: Seconds, rank: usize, node: NodeId) {
        assert!(!self.nodes.contains(&Some(node)), "node {node} is in two ranks");
        assert!(self.down_until.get(&node).is_none_or(|&until| until <= time), "node {node} is down");
        assert_eq!(self.nodes[rank].replace(node), None);
    }

    fn phase(&mut self, _time: Seconds, phase: Phase, _work: Seconds) {
        assert_eq!(matches!(phase, Phase::Running | Phase::Restarting(_)), !self.nodes.contains(&None));
    }
}

fn is_close(ours: f64, theirs: f64) -> bool {
    (ours - theirs).abs() < 1e-6
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 600, rng_seed: RngSeed::Fixed(14), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_six_parts_and_the_delays_add_up(text in scenario(), seed: u64) {
        let scenario = read(&text);
        let simulator = simulator(&scenario);
        let outcome = simulator.trial(Draws::new(seed, 0));
        let parts = outcome.time.to_array();
        prop_assert!(parts.iter().all(|&part| part >= 0.0) && is_close(parts.iter().sum(), outcome.length), "{outcome:?}");
        if let Some(makespan) = outcome.makespan() {
            prop_assert!(is_close(outcome.delays.iter().sum(), makespan - simulator.timeline.length()), "{outcome:?}");
        }
    }

    #[test]
    fn no_node_is_in_two_ranks_or_takes_one_while_it_is_down(text in scenario(), seed: u64) {
        let scenario = read(&text);
        let gang = scenario.gang().unwrap();
        let nodes = gang.order[..gang.size].iter().copied().map(Some).collect();
        let mut roll = Roll { nodes, down_until: HashMap::new() };
        simulator(&scenario).watch(Draws::new(seed, 0), scenario.cutoff, &mut roll);
    }

    #[test]
    fn a_trial_ends_as_it_does_when_every_checkpoint_is_a_step(text in scenario(), seed: u64) {
        let scenario = read(&text);
        let draws = Draws::new(seed, 0);
        let (ours, plain) = (simulator(&scenario).trial(draws), plain::trial(&scenario, draws));
        prop_assert_eq!((ours.succeeded(), ours.interruptions), (plain.makespan.is_some(), plain.interruptions));
        if let Some(makespan) = plain.makespan {
            prop_assert!(is_close(ours.length, makespan) && is_close(ours.time.checkpoints, plain.checkpoint_time), "{ours:?} {plain:?}");
        }
        prop_assert!(ours.ending == Ending::Stranded || is_close(ours.served, plain.served), "{ours:?} {plain:?}");
    }
}
