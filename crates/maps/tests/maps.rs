//! The readers of maps, on odd files and on damaged ones.

#[path = "../../input/tests/support/damage.rs"]
mod damage;

use std::io::Cursor;

use anyhow::Result;
use cofail_input::Lines;
use cofail_maps::{LatencyAttribute, Topology};
use damage::damaged;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const GML: &str = include_str!("samples/map.gml");
const GRAPHML: &str = include_str!("samples/map.graphml");

fn lines(bytes: impl AsRef<[u8]>) -> Result<Lines> {
    Lines::new(Cursor::new(bytes.as_ref().to_vec()))
}

#[test]
fn each_oddity_of_a_map_has_its_rule_and_its_warning() {
    for text in [GML, GRAPHML] {
        let map = Topology::read(lines(text).unwrap(), None).unwrap();
        assert_eq!(
            map.sites.iter().map(|site| site.name.as_str()).collect::<Vec<_>>(),
            ["R&D", "East", "East-2", "Relay"]
        );
        let oddities = ["repeated", "self-loops", "parallel", "nodes disconnected", "nodes without coordinates"];
        assert!(
            map.warnings.len() == 5
                && map.warnings.iter().zip(oddities).all(|(warning, start)| warning.starts_with(start)),
            "{:?}",
            map.warnings
        );
        // Eleven degrees along the equator, at two thirds of the speed of light.
        assert!((map.latencies()[&(0, 2)] - 0.006_116).abs() < 1e-6);
        assert_eq!((map.sites[3].position, map.neighbourhoods(200.0)), (Some([5.0, 0.0]), vec![vec![1, 2]]));
        let delay = LatencyAttribute { name: "Delay", unit: 0.5 };
        assert_eq!(Topology::read(lines(text).unwrap(), Some(delay)).unwrap().links[&(1, 2)], 1.5);
    }
}

#[test]
fn what_is_past_a_limit_is_refused() {
    let complaint = |result: Result<Topology>| format!("{:#}", result.err().unwrap());
    assert!(complaint(Topology::read(lines("a [ ".repeat(99)).unwrap(), None)).contains("32 nested"));
    assert!(complaint(Topology::read(lines("<a>".repeat(99)).unwrap(), None)).contains("32 nested"));
    assert!(complaint(Topology::read(Lines::new(std::io::repeat(b'x')).unwrap(), None)).contains("1 MiB"));
}

proptest! {
    // PROPTEST_CASES makes this a longer fuzzing run.
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_map_is_refused_or_connects_every_pair(bytes in damaged(&[GML, GRAPHML])) {
        if let Ok(map) = lines(bytes).and_then(|lines| Topology::read(lines, None)) {
            let latencies = map.latencies();
            prop_assert_eq!(latencies.len(), map.sites.len() * (map.sites.len() - 1) / 2);
            prop_assert!(latencies.values().all(|latency| latency.is_finite()));
        }
    }
}
