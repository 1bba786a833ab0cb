//! A daemon's part in the attempts of a gang. Their clock is logical, so they need no timer and no shaper.

use std::collections::BTreeMap;
use std::sync::Arc;

use cofail_model::NodeId;
use cofail_model::draws::Draws;
use cofail_model::scenario::{Gang, Scenario};
use cofail_proto::{GangFrame, GangOrder, GangUpdate, Progress, Record, Setup, Start, gang_order, record};
use cofail_ranks::{Member, Post};
use tonic::Status;

use crate::mesh::Mesh;
use crate::wire::PeerMessage;

pub struct GangAttempts {
    gang: Arc<Gang>,
    me: NodeId,
    seed: u64,
    real_kills: bool,
    members: BTreeMap<u64, Member>,
}

impl GangAttempts {
    /// None unless the workload is a gang.
    pub fn new(scenario: &Scenario, setup: &Setup) -> Option<Self> {
        let gang = Arc::new(scenario.gang()?.clone());
        let Setup { node, seed, real_kills, .. } = *setup;
        Some(Self { gang, me: node as NodeId, seed, real_kills, members: BTreeMap::new() })
    }

    pub fn start(&mut self, start: &Start) {
        let member = if start.joins { Member::spare } else { Member::new };
        for (&trial, attempt) in start.trials.iter().zip(start.first_attempt..) {
            self.members.insert(attempt, member(self.gang.clone(), self.me, Draws::new(self.seed, trial)));
        }
    }

    /// Returns what the controller is to hear.
    pub fn handle_order(&mut self, order: GangOrder, mesh: &Mesh) -> Result<Vec<Progress>, Status> {
        let kind = order.kind.ok_or_else(|| Status::invalid_argument("an order of an unknown kind"))?;
        let is_fatal = self.real_kills && matches!(kind, gang_order::Kind::Strike(strike) if strike.crash);
        let mut answers = self.with_member(order.attempt, mesh, |member, post| member.handle_order(kind, post))?;
        // The controller answers this record with the order to kill.
        if let Some(answer) = answers.last_mut().filter(|_| is_fatal) {
            answer.records.push(Record { what: record::What::Crashed.into(), ..Record::default() });
        }
        Ok(answers)
    }

    /// Returns what the controller is to hear.
    pub fn handle_frame(
        &mut self,
        attempt: u64,
        from: NodeId,
        frame: GangFrame,
        mesh: &Mesh,
    ) -> Result<Vec<Progress>, Status> {
        self.with_member(attempt, mesh, |member, post| member.handle_frame(from, frame, post))
    }

    pub fn close(&mut self, attempt: u64) -> Option<Progress> {
        self.members.remove(&attempt)?;
        Some(Progress { attempt, last: true, ..Progress::default() })
    }

    /// Passes an event to an attempt, unless that has been closed, and sends the frames that it leads to.
    fn with_member(
        &mut self,
        attempt: u64,
        mesh: &Mesh,
        event: impl FnOnce(&mut Member, &mut Post) -> anyhow::Result<()>,
    ) -> Result<Vec<Progress>, Status> {
        let Some(member) = self.members.get_mut(&attempt) else { return Ok(Vec::new()) };
        let mut post = Post::default();
        event(member, &mut post).map_err(|error| Status::data_loss(error.to_string()))?;

        for (peer, frame) in post.frames {
            mesh.send(peer, PeerMessage::Gang { attempt, frame });
        }
        let progress = |kind| Progress { attempt, gang: Some(GangUpdate { kind: Some(kind) }), ..Progress::default() };
        Ok(post.updates.into_iter().map(progress).collect())
    }
}
