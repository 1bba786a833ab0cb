//! Plays a trial. Each link keeps its order, as a gRPC stream does, and the links take random turns.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use anyhow::{Result, bail};
use cofail_launcher::{Assessment, GangEmulation};
use cofail_model::NodeId;
use cofail_model::draws::{Draws, Purpose};
use cofail_model::scenario::Scenario;
use cofail_node::clock::{ModelTime, Speedup, Timescale, WallTime};
use cofail_proto::{GangFrame, GangUpdate, Progress, gang_order, gang_update, order};
use cofail_ranks::{Member, Post};
use cofail_testbed::{Action, AttemptState, Emulation, Terms};
use rand::RngExt;

const CONTROLLER: NodeId = NodeId::MAX;

pub enum Message {
    Order(gang_order::Kind),
    Update(gang_update::Kind),
    Frame(GangFrame),
}

/// The queues that are not empty, by sender and receiver.
#[derive(Default)]
struct Links(BTreeMap<(NodeId, NodeId), VecDeque<Message>>);

impl Links {
    fn send(&mut self, from: NodeId, to: NodeId, message: Message) {
        self.0.entry((from, to)).or_default().push_back(message);
    }

    fn take(&mut self, position: usize) -> (NodeId, NodeId, Message) {
        let (&(from, to), queue) = self.0.iter_mut().nth(position).unwrap();
        let message = queue.pop_front().unwrap();
        if queue.is_empty() {
            self.0.remove(&(from, to));
        }
        (from, to, message)
    }
}

/// Every message passes through `wire`, which may change or lose it.
pub fn play(scenario: Scenario, seed: u64, wire: impl Fn(Message) -> Option<Message>) -> Result<Assessment> {
    let draws = Draws::new(seed, 0);
    let gang = Arc::new(scenario.gang().unwrap().clone());
    let mut members: Vec<Member> = (0..scenario.nodes.len()).map(|me| Member::new(gang.clone(), me, draws)).collect();
    let time = Timescale { epoch: WallTime::default(), speedup: Speedup::REAL_TIME };
    let scenario = Arc::new(scenario);
    let emulation = GangEmulation::new(&scenario);
    let terms = Terms { scenario, attempt: 0, trial: 0, draws, time, tolerance: ModelTime::ZERO };
    let mut attempt = emulation.begin(terms);

    let mut links = Links::default();
    let mut turns = Draws::new(seed, 1).stream(Purpose::State, &[]);
    while !attempt.is_settled() {
        while let Some(Action::Send(node, order::Kind::Gang(order))) = attempt.poll_action(WallTime::default()) {
            links.send(CONTROLLER, node, Message::Order(order.kind.unwrap()));
        }
        if links.0.is_empty() {
            bail!("the trial waits for {:?}", attempt.awaited_message().map(|message| message.ends));
        }
        let (from, to, message) = links.take(turns.random_range(0..links.0.len()));
        let mut post = Post::default();
        match wire(message) {
            Some(Message::Order(order)) => members[to].handle_order(order, &mut post)?,
            Some(Message::Frame(frame)) => members[to].handle_frame(from, frame, &mut post)?,
            Some(Message::Update(kind)) => {
                let gang = Some(GangUpdate { kind: Some(kind) });
                attempt.handle_progress(from, Progress { gang, ..Progress::default() })?;
            }
            None => {}
        }
        post.frames.into_iter().for_each(|(peer, frame)| links.send(to, peer, Message::Frame(frame)));
        post.updates.into_iter().for_each(|update| links.send(to, CONTROLLER, Message::Update(update)));
    }
    emulation.assess(attempt, ModelTime::ZERO)
}
