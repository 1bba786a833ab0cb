use std::sync::Arc;

use cofail_model::draws::Draws;
use cofail_model::scenario::Scenario;
use cofail_model::{NodeId, Seconds};
use cofail_tasks::node::{Effects, Envelope, Node, Record, What};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Nodes joined in memory, with the messages between them in the test's hands.
pub struct World {
    pub scenario: Arc<Scenario>,
    pub nodes: Vec<Node>,
    pub wire: Wire,
}

#[derive(Default)]
pub struct Wire {
    pub under_way: Vec<Envelope>,
    pub records: Vec<Record>,
}

impl Effects for Wire {
    fn send(&mut self, envelope: Envelope) {
        self.under_way.push(envelope);
    }

    fn record(&mut self, record: Record) {
        self.records.push(record);
    }
}

const FOUR: &str = r#"
    tasks = 60
    allocation = { a = 40, b = 20 }
    nodes = [{ names = ["a", "b", "c", "d"], service = { law = "fixed", mean = 1 } }]
    policy = { kind = "speed", rounding = "each" }
"#;

impl World {
    pub fn new(settings: &[&str]) -> Self {
        let scenario = Arc::new(Scenario::parse("four", FOUR, settings).unwrap());
        let nodes = (0..4).map(|me| Node::new(scenario.clone(), me, Draws::new(1, 0), 0.0)).collect();
        Self { scenario, nodes, wire: Wire::default() }
    }

    fn crash(&mut self, now: Seconds, node: NodeId) {
        self.nodes[node].handle_crash(now, &mut self.wire);
        let notices = (0..4).filter(|&peer| peer != node).filter_map(|peer| self.nodes[node].notice_to(peer));
        self.wire.under_way.extend(notices);
    }

    fn deliver(&mut self, now: Seconds, index: usize) {
        let envelope = self.wire.under_way.remove(index);
        self.nodes[envelope.to].handle_message(now, envelope, &mut self.wire);
    }

    pub fn drain(&mut self, now: Seconds) {
        while !self.wire.under_way.is_empty() {
            self.deliver(now, 0);
        }
        self.nodes.iter_mut().for_each(|node| node.handle_close(f64::INFINITY, &mut self.wire));
    }

    pub fn tasks(&self, what: What) -> Vec<u32> {
        self.wire.records.iter().filter(|record| record.what == what).flat_map(Record::range).collect()
    }
}

#[test]
fn a_completion_comes_before_a_crash_at_the_same_time() {
    let mut world = World::new(&["nodes.0.service.mean=0.1"]);
    world.crash(2.0, 1);
    assert_eq!(world.tasks(What::Served).len(), 20);
}

#[test]
fn only_waiting_tasks_move() {
    let all = r#"policy={kind="plan", transfers=[{from="b", to="c", tasks=20}]}"#;
    for (at, moved) in [(0.0, 20), (0.5, 19), (3.0, 17), (3.5, 16)] {
        let mut world = World::new(&[all]);
        world.nodes[1].handle_trigger(at, &mut world.wire);
        assert_eq!(world.tasks(What::Sent).len(), moved, "at {at}");
    }
}

#[test]
fn an_undelivered_batch_returns_or_strands() {
    for (rule, served) in [("network.undelivered=return", 60), ("network.undelivered=strand", 48)] {
        let mut world = World::new(&[rule]);
        world.nodes[0].handle_trigger(0.0, &mut world.wire);
        world.crash(1.0, 2);
        world.drain(2.0);
        assert_eq!(world.tasks(What::Served).len(), served, "{rule}");
    }
}

#[test]
fn nothing_is_served_past_the_deadline() {
    let mut world = World::new(&["deadline=25"]);
    world.drain(0.0);
    assert_eq!((world.tasks(What::Served).len(), world.tasks(What::Holding).len()), (45, 15));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn tasks_are_conserved_in_any_order_of_events(
        strand: bool,
        steps in prop::collection::vec((0..12u8, 0..64usize, 0.0..2.0f64), 0..60),
    ) {
        let rule = if strand { "network.undelivered=strand" } else { "network.undelivered=return" };
        let mut world = World::new(&[rule, "nodes.0.service.law=exponential"]);
        let mut now = 0.0;
        for (action, pick, pause) in steps {
            now += pause;
            let node = pick % 4;
            match action {
                0 => world.crash(now, node),
                1..=3 => world.nodes[node].handle_trigger(now, &mut world.wire),
                4 => {
                    world.nodes[node].handle_report_time(now, &mut world.wire);
                    world.wire.under_way.extend(world.nodes[node].report_to((node + 1) % 4));
                }
                _ if world.wire.under_way.is_empty() => {}
                _ => world.deliver(now, pick % world.wire.under_way.len()),
            }
        }
        world.drain(now);

        // A batch that nobody queued must have a dead receiver, and under `return` a dead sender too.
        let mut undelivered = world.tasks(What::Sent);
        for task in [world.tasks(What::Accepted), world.tasks(What::TookBack)].concat() {
            let sent = undelivered.iter().position(|&other| other == task);
            prop_assert!(sent.is_some(), "task {task} was queued more often than sent");
            undelivered.remove(sent.unwrap());
        }
        for &task in &undelivered {
            let last = world.wire.records.iter().rfind(|r| r.what == What::Sent && r.range().contains(&task)).unwrap();
            let dead = world.nodes.iter().filter(|node| node.is_dead()).count();
            prop_assert!(world.nodes[last.peer as usize].is_dead() && (strand || dead > 1));
        }
        prop_assert!(world.nodes.iter().all(|node| !node.has_work()));

        let mut all = [world.tasks(What::Served), world.tasks(What::Holding), undelivered].concat();
        all.sort_unstable();
        prop_assert_eq!(all, (0..60).collect::<Vec<_>>());
    }
}
