//! Turns cues and the scheduler's batches into orders, and knows which daemons are there to take them.
//!
//! With real kills, a node is absent from its crash until a new process has joined. Its repair, and any crash after that,
//! wait for it and are late by that much. Whatever else it misses, it is told when it joins or does not need.

use std::collections::VecDeque;
use std::sync::Arc;

use cofail_model::{Life, NodeId, Seconds};
use cofail_node::wire;
use cofail_proto::{self as proto, cue, order};
use cofail_tasks::node::{Envelope, Message};
use cofail_testbed::Action;

use crate::answers::{Answers, Awaited};
use crate::cues::Cue;
use crate::strike::Strike;

/// Keeps a long memory far below gRPC's limit on a message.
const SIGNALS_IN_A_CUE: usize = 10_000;

pub struct Orders {
    attempt: u64,
    has_real_kills: bool,
    pub answers: Answers,
    processes: Vec<Process>,
    outbox: VecDeque<Action>,
}

#[derive(Clone, Default)]
struct Process {
    /// How many crashes have been ordered.
    ended_lives: Life,
    /// While the node is absent, the cues that wait for it.
    backlog: Option<Vec<Awaited>>,
}

impl Orders {
    pub fn new(attempt: u64, nodes: usize, has_real_kills: bool) -> Self {
        let processes = vec![Process::default(); nodes];
        Self { attempt, has_real_kills, answers: Answers::new(nodes), processes, outbox: VecDeque::new() }
    }

    pub fn poll(&mut self) -> Option<Action> {
        self.outbox.pop_front()
    }

    pub fn is_empty(&self) -> bool {
        self.outbox.is_empty()
    }

    pub fn close(&mut self) {
        self.outbox.push_back(Action::Close);
    }

    pub fn cue(&mut self, node: NodeId, awaited: Awaited) {
        let process = &mut self.processes[node];
        if let Some(backlog) = &mut process.backlog {
            if matches!(awaited.cue, Cue::Crash { .. } | Cue::Repair { .. }) {
                backlog.push(awaited);
            }
            return;
        }
        if matches!(awaited.cue, Cue::Crash { .. }) {
            process.ended_lives += 1;
            process.backlog = self.has_real_kills.then(Vec::new);
        }
        if !awaited.is_opening() {
            self.send_cue(node, write_cue(&awaited.cue));
        }
        self.answers.expect(node, awaited);
    }

    /// A batch for an absent node is for a life that has ended, so it is undelivered in any case.
    pub fn issue(&mut self, Envelope { to, lives, due, message, .. }: Envelope) {
        let Message::Batch { tasks, .. } = message else { unreachable!("the scheduler sends only batches") };
        if self.processes[to].backlog.is_none() {
            let issue = proto::Issue { attempt: self.attempt, due, tasks: wire::write_tasks(&tasks), life: lives.to };
            self.outbox.push_back(Action::Send(to, order::Kind::Issue(issue)));
        }
    }

    /// A new process has joined for `node`. It hears of the `signals` and the `partitions` under way in order of time, so
    /// that it holds back what they stop.
    pub fn brief(&mut self, node: NodeId, mut signals: &[Envelope], partitions: &[Arc<Strike>]) {
        let Some(backlog) = self.processes[node].backlog.take() else { return };
        for partition in partitions {
            let (before, after) = signals.split_at(signals.partition_point(|signal| signal.due < partition.start));
            self.recall(node, before);
            // It began while the node was down, so it cannot be late.
            self.cue(node, Awaited { cue: Cue::Partition(partition.clone()), meant: f64::INFINITY });
            signals = after;
        }
        self.recall(node, signals);
        for awaited in backlog {
            self.cue(node, awaited);
        }
    }

    /// When the first cue was due that still waits for a new process.
    pub fn waiting_since(&self) -> Option<Seconds> {
        let firsts = self.processes.iter().filter_map(|process| process.backlog.as_ref()?.first());
        firsts.map(|awaited| awaited.meant).reduce(f64::min)
    }

    /// Sends one cue at least.
    fn recall(&mut self, node: NodeId, signals: &[Envelope]) {
        let ended_lives: Vec<Life> = self.processes.iter().map(|process| process.ended_lives).collect();
        for part in signals.chunks(SIGNALS_IN_A_CUE).chain(signals.is_empty().then_some(signals)) {
            let signals = part.iter().cloned().map(wire::write_recalled).collect();
            let memory = Some(proto::Memory { ended_lives: ended_lives.clone(), signals });
            self.send_cue(node, proto::Cue { life: ended_lives[node] - 1, memory, ..bare(cue::Kind::Recall) });
        }
    }

    fn send_cue(&mut self, node: NodeId, cue: proto::Cue) {
        self.outbox.push_back(Action::Send(node, order::Kind::Cue(proto::Cue { attempt: self.attempt, ..cue })));
    }
}

fn write_cue(cue: &Cue) -> proto::Cue {
    match cue {
        Cue::Crash { .. } => bare(cue::Kind::Crash),
        &Cue::Detect { node, life } => proto::Cue { node: node as u32, life, ..bare(cue::Kind::Detect) },
        Cue::Repair { .. } => bare(cue::Kind::Repair),
        Cue::Partition(partition) => {
            let inside = partition.nodes.iter().map(|&node| node as u32).collect();
            proto::Cue { partition: partition.number, inside, ..bare(cue::Kind::Partition) }
        }
        Cue::Heal(partition) => proto::Cue { partition: partition.number, ..bare(cue::Kind::Heal) },
        Cue::Report => bare(cue::Kind::Report),
        Cue::Reallocate => bare(cue::Kind::Reallocate),
        Cue::Close => unreachable!("the conductor closes an attempt"),
    }
}

fn bare(kind: cue::Kind) -> proto::Cue {
    proto::Cue { kind: kind.into(), ..proto::Cue::default() }
}
