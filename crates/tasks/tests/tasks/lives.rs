//! Nodes that come back, and what their peers and the scheduler make of it.

use cofail_model::draws::Draws;
use cofail_model::tasks::count;
use cofail_model::{Life, NodeId, Seconds};
use cofail_tasks::node::{Announcement, Message, What};
use cofail_tasks::scheduler::Scheduler;

use crate::node::World;

const A: NodeId = 0;
const B: NodeId = 1;
const C: NodeId = 2;
const SCHEDULER: usize = 4;

/// Whenever `a` runs its policy, it sends five tasks to `c`.
fn world(settings: &[&str]) -> World {
    let hazard = r#"hazards=[{ name = "any", every = { law = "exponential", mean = 100 } }]"#;
    let plan = r#"policy={ kind = "plan", every = 100, transfers = [{ from = "a", to = "c", tasks = 5 }] }"#;
    World::new(&[&[hazard, plan], settings].concat())
}

impl World {
    fn go_down(&mut self, now: Seconds, node: NodeId) -> Announcement {
        self.nodes[node].handle_crash(now, &mut self.wire);
        self.nodes[node].notice(now).unwrap()
    }

    fn come_back(&mut self, now: Seconds, node: NodeId) -> Announcement {
        self.nodes[node].handle_repair(now).unwrap()
    }

    fn tell(&mut self, now: Seconds, node: NodeId, announcement: &Announcement) {
        self.nodes[node].handle_message(now, announcement.to(&self.scenario, node), &mut self.wire);
    }

    /// The life that the batch of `a` is for, if it sends one.
    fn send_from_a(&mut self, now: Seconds) -> Option<Life> {
        let before = self.wire.under_way.len();
        self.nodes[A].handle_trigger(now, &mut self.wire);
        self.wire.under_way.get(before).map(|batch| batch.lives.to)
    }
}

#[test]
fn a_batch_that_meets_a_later_life_goes_back_on_the_notice_of_its_own() {
    let mut world = world(&[]);
    assert_eq!(world.send_from_a(0.0), Some(0));
    let notice = world.go_down(1.0, C);
    let back = world.come_back(2.0, C);

    world.tell(3.0, A, &back);
    assert_eq!(world.send_from_a(3.0), Some(1));
    world.tell(4.0, A, &notice);
    assert_eq!(world.send_from_a(4.0), Some(1), "a late notice says nothing of the new life");

    world.drain(5.0);
    assert_eq!(world.tasks(What::TookBack), Vec::from_iter(35..40));
    assert_eq!(world.tasks(What::Accepted), Vec::from_iter(30..40));
    assert_eq!(world.tasks(What::Served).len(), 60);
}

#[test]
fn a_node_comes_back_empty_and_knows_what_was_said_while_it_was_down() {
    let mut world = world(&[]);
    world.go_down(0.5, A);
    let notice = world.go_down(1.0, C);
    let back = world.come_back(2.0, C);
    world.tell(3.0, A, &notice);
    world.tell(3.0, A, &back);
    world.come_back(4.0, A);
    assert_eq!(world.send_from_a(4.0), None);

    let mut batch = back.to(&world.scenario, A);
    batch.message = Message::Batch { batch: 0, tasks: [0..5, 5..10].into_iter().collect() };
    batch.lives.to = 1;
    world.nodes[A].handle_message(5.0, batch, &mut world.wire);
    assert_eq!(world.send_from_a(5.0), Some(1));
}

#[test]
fn no_life_repeats_the_draws_of_another() {
    let mut world = world(&["network.latency=1", "network.jitter={law='gamma', shape=2}"]);
    let mut delays = Vec::new();
    for _ in 0..3 {
        world.nodes[A].handle_report_time(0.0, &mut world.wire);
        delays.push(world.nodes[A].report_to(B).unwrap().due);
        let announcements = [world.go_down(0.0, A), world.come_back(0.0, A)];
        delays.extend(announcements.map(|announcement| announcement.to(&world.scenario, B).due));
    }
    delays.sort_by(f64::total_cmp);
    delays.dedup();
    assert_eq!(delays.len(), 9);
}

#[test]
fn the_scheduler_keeps_lost_tasks_until_nodes_are_back_and_splits_them_once() {
    let mut world = world(&["recovery=resubmit", "network.latency=1"]);
    let mut scheduler = Scheduler::new(&world.scenario, Draws::new(1, 0)).unwrap();
    for node in 0..4 {
        let notice = world.go_down(0.5, node);
        world.wire.records.drain(..).for_each(|record| scheduler.handle_record(node, record));
        scheduler.handle_announcement(&notice.to(&world.scenario, SCHEDULER));
    }
    assert_eq!(scheduler.next_due(), Some(1.5));
    assert!(scheduler.poll().batches.is_empty());
    assert_eq!(scheduler.next_due(), None);
    assert!(scheduler.may_reissue(|node| node == B) && !scheduler.may_reissue(|_| false));

    for (time, node) in [(7.0, B), (7.0, C), (7.5, A)] {
        scheduler.handle_announcement(&world.come_back(time, node).to(&world.scenario, SCHEDULER));
    }
    assert_eq!(scheduler.next_due(), Some(8.0));
    let batches = scheduler.poll().batches.into_iter().map(|batch| match batch.message {
        Message::Batch { tasks, .. } => (batch.to, batch.lives.to, count(&tasks)),
        other => panic!("{other:?}"),
    });
    assert_eq!(Vec::from_iter(batches), [(B, 1, 30), (C, 1, 30)]);
}
