//! The gRPC stream to one daemon. Its updates are passed on in order, and the last thing passed on is always a fault.

use std::convert::Infallible;

use cofail_model::NodeId;
use cofail_node::access::Access;
use cofail_node::transport;
use cofail_proto::control_client::ControlClient;
use cofail_proto::{Order, update};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Code, Status};

use crate::fault::{Fault, FaultKind};

/// One Progress can hold all of a node's records, which may be far more than gRPC's usual 4 MB.
const MAX_UPDATE_BYTES: usize = 64 << 20;

/// What came from the session with `node`.
pub struct Incoming {
    pub node: NodeId,
    pub update: Result<update::Kind, Fault>,
}

pub struct Stream {
    pub node: NodeId,
    pub address: String,
    pub access: Access,
    pub incoming: UnboundedSender<Incoming>,
}

impl Stream {
    /// Opens the session, and carries orders and updates until it breaks.
    pub async fn run(self, orders: UnboundedReceiver<Order>) {
        let Err(fault) = self.carry(orders).await;
        self.pass_on(Err(fault));
    }

    async fn carry(&self, orders: UnboundedReceiver<Order>) -> Result<Infallible, Fault> {
        let channel = transport::dial(&self.address, &self.access).await.map_err(|error| self.not_reached(&error))?;
        let mut client = ControlClient::new(channel).max_decoding_message_size(MAX_UPDATE_BYTES);
        let request = self.access.request(UnboundedReceiverStream::new(orders));
        let mut updates = client.session(request).await.map_err(|status| self.not_opened(&status))?.into_inner();

        while let Some(update) = updates.message().await.map_err(|status| self.ended(&status))? {
            if let Some(kind) = update.kind {
                self.pass_on(Ok(kind));
            }
        }
        Err(self.ended(&Status::aborted("it hung up")))
    }

    /// If nobody listens, the sessions have been dropped.
    fn pass_on(&self, update: Result<update::Kind, Fault>) {
        self.incoming.send(Incoming { node: self.node, update }).ok();
    }

    fn not_reached(&self, error: &anyhow::Error) -> Fault {
        let cause = error.root_cause().to_string();
        if cause.contains("certificate") {
            Fault::refused(self.node, format!("has other credentials ({cause})"))
        } else {
            Fault::broken(self.node, format!("is unreachable ({cause})"))
        }
    }

    /// A daemon that does not accept the controller's certificate just hangs up.
    fn not_opened(&self, status: &Status) -> Fault {
        let mut fault = self.ended(status);
        if fault.kind == FaultKind::Broken {
            fault.cause += ", or wants other credentials";
        }
        fault
    }

    fn ended(&self, status: &Status) -> Fault {
        match status.code() {
            Code::FailedPrecondition
            | Code::InvalidArgument
            | Code::ResourceExhausted
            | Code::Unauthenticated
            | Code::Unimplemented => Fault::refused(self.node, format!("says: {}", status.message())),
            _ => Fault::broken(self.node, format!("was lost ({})", status.message())),
        }
    }
}
