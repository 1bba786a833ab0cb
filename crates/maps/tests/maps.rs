//! The readers of maps, on odd files and on damaged ones.

#[path = "../../input/tests/support/damage.rs"]
mod damage;

use std::io::Cursor;

use anyhow::{Result, bail};
use cofail_input::Lines;
use cofail_maps::{Fabric, LatencyAttribute, Network, Topology};
use damage::damaged;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const GML: &str = include_str!("samples/map.gml");
const GRAPHML: &str = include_str!("samples/map.graphml");
const SWITCHES: &str = include_str!("samples/topology.conf");

fn lines(bytes: impl AsRef<[u8]>) -> Result<Lines> {
    Lines::new(Cursor::new(bytes.as_ref().to_vec()))
}

fn graph(lines: Lines, latency: Option<LatencyAttribute>) -> Result<Topology> {
    match Network::read(lines, latency)? {
        Network::Graph(topology) => Ok(topology),
        Network::Switches(_) => bail!("it is no graph"),
    }
}

fn with_latency(text: &str, name: &str) -> Result<Topology> {
    graph(lines(text)?, Some(LatencyAttribute { name, unit: None }))
}

fn fabric(text: &str) -> Result<Fabric> {
    match Network::read(lines(text)?, None)? {
        Network::Switches(fabric) => Ok(fabric),
        Network::Graph(_) => bail!("it is a graph"),
    }
}

fn two_nodes_joined_by(attribute: &str) -> String {
    format!("graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 {attribute} ] ]")
}

#[test]
fn each_oddity_of_a_map_has_its_rule_and_its_warning() {
    for text in [GML, GRAPHML] {
        let map = graph(lines(text).unwrap(), None).unwrap();
        assert_eq!(
            map.sites.iter().map(|site| site.name.as_str()).collect::<Vec<_>>(),
            ["R&D", "East", "East-2", "Relay"]
        );
        let oddities = [
            "repeated",
            "self-loops",
            "parallel",
            "nodes disconnected",
            "nodes without coordinates",
            "The edges have `delay`",
        ];
        assert!(
            map.findings.warnings.len() == 6
                && map.findings.warnings.iter().zip(oddities).all(|(warning, start)| warning.starts_with(start)),
            "{:?}",
            map.findings.warnings
        );
        // Eleven degrees along the equator, at two thirds of the speed of light.
        assert!((map.latencies()[&(0, 2)] - 0.006_116).abs() < 1e-6);
        assert_eq!((map.sites[3].position, map.neighbourhoods(200.0)), (Some([5.0, 0.0]), vec![vec![1, 2]]));
        let delay = LatencyAttribute { name: "Delay", unit: Some(0.5) };
        assert_eq!(graph(lines(text).unwrap(), Some(delay)).unwrap().links[&(1, 2)], 1.5);
    }
}

#[test]
fn what_is_past_a_limit_is_refused() {
    let complaint = |result: Result<Topology>| format!("{:#}", result.err().unwrap());
    assert!(complaint(graph(lines("a [ ".repeat(99)).unwrap(), None)).contains("32 nested"));
    assert!(complaint(graph(lines("<a>".repeat(99)).unwrap(), None)).contains("32 nested"));
    assert!(complaint(graph(Lines::new(std::io::repeat(b'x')).unwrap(), None)).contains("1 MiB"));
}

#[test]
fn a_latency_has_its_own_unit_or_that_of_its_name() {
    for (name, value) in [("d", "2.5"), ("d", "2500us"), ("d", "\"2500 µs\""), ("d", "\"0,0025 s\""), ("d_us", "2500")]
    {
        let map = with_latency(&two_nodes_joined_by(&format!("{name} {value}")), name).unwrap();
        assert!((map.links[&(0, 1)] - 0.0025).abs() < 1e-15, "{value}");
    }
}

#[test]
fn an_unreadable_latency_is_refused() {
    let complaint = with_latency(&two_nodes_joined_by("d \"10 km\""), "d").err().unwrap();
    assert!(format!("{complaint:#}").starts_with("the edge from 0 to 1: its `d` is `10 km`"));
    let complaint = with_latency(&two_nodes_joined_by("d \"1,500 us\""), "d").err().unwrap();
    assert!(format!("{complaint:#}").contains("thousands"));
}

#[test]
fn graphml_has_defaults_and_drawn_labels() {
    let text = r#"<graphml>
        <key id="l" for="edge" attr.name="Latency"><desc>one way</desc><default>40</default></key>
        <key id="n" for="node" attr.name="latency"><default>7</default></key>
        <key id="y" attr.name="lat"><default>10</default></key><key id="lon" for="node"><default>20</default></key>
        <graph>
        <node id="n0"><data key="g"><y:ShapeNode><y:NodeLabel/><y:NodeLabel>R&amp;D<y:Model/></y:NodeLabel></y:ShapeNode></data></node>
        <node id="n1"><data key="g"><y:Label><y:Label.Text><![CDATA[a<b]]></y:Label.Text></y:Label></data></node>
        <node id="n2"><data key="label"><![CDATA[c]]></data><data key="y">11</data></node>
        <edge source="n0" target="n1"><data key="l">5</data></edge><edge source="n1" target="n2"/>
        </graph></graphml>"#;
    let map = with_latency(text, "latency").unwrap();
    assert_eq!(map.sites.iter().map(|site| site.name.as_str()).collect::<Vec<_>>(), ["R&D", "a<b", "c"]);
    assert_eq!([map.links[&(0, 1)], map.links[&(1, 2)]], [0.005, 0.04]);
    assert_eq!([map.sites[0].position, map.sites[2].position], [Some([20.0, 10.0]), Some([20.0, 11.0])]);
}

#[test]
fn coordinates_that_cannot_be_degrees_place_no_node() {
    let text = "graph [ node [ id 0 lng 20 lat 10 ] node [ id 1 lng 220 lat 10 ] edge [ source 0 target 1 ] ]";
    let map = graph(lines(text).unwrap(), None).unwrap();
    assert!(map.findings.warnings[0].contains("range"));
    assert!(map.sites.iter().all(|site| site.position.is_none()));
}

#[test]
fn each_leaf_switch_has_its_nodes() {
    let fabric = fabric(SWITCHES).unwrap();
    assert_eq!(fabric.nodes, ["a01", "a02", "a03", "g1", "login"]);
    let leaves: Vec<_> = fabric.leaves.iter().map(|leaf| (leaf.name.as_str(), &leaf.nodes[..])).collect();
    assert_eq!(leaves, [("s1", &[0, 1][..]), ("s2", &[2, 3, 4]), ("s3", &[4])]);
    let warnings = fabric.findings.warnings;
    assert!(warnings.len() == 2 && warnings[0].contains("s4") && warnings[1].contains("login"), "{warnings:?}");
}

#[test]
fn blocks_and_the_output_of_scontrol_are_read_like_switches() {
    for text in [
        "BlockName=b1 Nodes=n[1-2]\nBlockName=b2 Nodes=n[3-4]\nBlockName=spare\nBlockSizes=2,4",
        "SwitchName=top Level=1 Nodes=n[1-4] Switches=b[1-2]\nSwitchName=b1 Level=0 Nodes=n[1-2] Switches=(null)\nSwitchName=b2 Nodes=n[3-4]",
    ] {
        let leaves = fabric(text).unwrap().leaves;
        assert_eq!(leaves.iter().map(|leaf| &leaf.nodes[..]).collect::<Vec<_>>(), [[0, 1], [2, 3]]);
    }
}

#[test]
fn a_bad_switch_is_refused_with_its_line() {
    for (line, cause) in [
        ("SwitchName=a Nodes=y", "twice"),
        ("SwitchName=b Node=y", "neither"),
        ("SwitchName=b Nodes=y[1-", "range"),
        ("SwitchName=b Nodes=y[1-5000]", "5000 nodes"),
        ("Include more.conf", "includes"),
    ] {
        let complaint = format!("{:#}", fabric(&format!("SwitchName=a Nodes=x\n\n{line}")).err().unwrap());
        assert!(complaint.starts_with("line 3") && complaint.contains(cause), "{complaint}");
    }
}

proptest! {
    // PROPTEST_CASES makes this a longer fuzzing run.
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_list_of_switches_is_refused_or_has_nodes_in_every_leaf(bytes in damaged(&[SWITCHES])) {
        if let Ok(Network::Switches(fabric)) = lines(bytes).and_then(|lines| Network::read(lines, None)) {
            prop_assert!(fabric.leaves.iter().all(|leaf| leaf.nodes.last().is_some_and(|&node| node < fabric.nodes.len())));
        }
    }

    #[test]
    fn a_damaged_map_is_refused_or_connects_every_pair(bytes in damaged(&[GML, GRAPHML])) {
        if let Ok(map) = lines(bytes).and_then(|lines| graph(lines, None)) {
            let latencies = map.latencies();
            prop_assert_eq!(latencies.len(), map.sites.len() * (map.sites.len() - 1) / 2);
            prop_assert!(latencies.values().all(|latency| latency.is_finite()));
        }
    }
}
