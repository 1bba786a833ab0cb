//! The daemon's gRPC services: control, peer links, health and reflection.

use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::Result;
use cofail_model::policy::Advisor;
use cofail_model::scenario::Scenario;
use cofail_proto::control_server::{Control, ControlServer};
use cofail_proto::peer_server::{Peer, PeerServer};
use cofail_proto::{DESCRIPTORS, Frame, Order, PROTOCOL, Setup, Update, order};
use futures_util::StreamExt;
use serde::{Deserialize, Serialize};
use tokio::net::TcpListener;
use tokio::sync::mpsc::unbounded_channel;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::codegen::BoxStream;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status, Streaming};

use crate::access::Access;
use crate::advisor;
use crate::clock::Clock;
use crate::link::Port;
use crate::session::{Event, Session};

const SETUP_TIMEOUT: Duration = Duration::from_secs(30);
/// Room for the largest scenario, written out afresh.
const MAX_ORDER_BYTES: usize = 40 << 20;

/// What the one who starts a daemon decides, and no controller can change.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Config {
    pub access: Access,
    /// The daemon has its network namespace to itself, so kernel shaping needs no new one.
    pub own_network: bool,
    /// A scenario may have the daemon run programs.
    pub allow_commands: bool,
}

/// Serves until the listener fails.
pub async fn serve(listener: TcpListener, config: Config) -> Result<()> {
    boxed(listener, config).await
}

/// The box has the server's large code compiled once, here, and not again in each program and test that awaits it.
#[inline(never)]
fn boxed(listener: TcpListener, config: Config) -> Pin<Box<dyn Future<Output = Result<()>> + Send>> {
    Box::pin(serve_all(listener, config))
}

async fn serve_all(listener: TcpListener, config: Config) -> Result<()> {
    let mut server = match config.access.server_tls() {
        Some(tls) => Server::builder().tls_config(tls)?,
        None => Server::builder(),
    };
    let daemon = Arc::new(Daemon {
        config: Arc::new(config),
        clock: Clock::start(),
        current: Mutex::new(None),
        advisor: Default::default(),
    });
    let (health, health_service) = tonic_health::server::health_reporter();
    health.set_serving::<ControlServer<Daemon>>().await;
    health.set_serving::<PeerServer<Daemon>>().await;
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    server
        .add_service(ControlServer::from_arc(daemon.clone()).max_decoding_message_size(MAX_ORDER_BYTES))
        .add_service(PeerServer::from_arc(daemon))
        .add_service(health_service)
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?)
        .serve_with_incoming(TcpIncoming::from(listener).with_nodelay(Some(true)))
        .await?;
    Ok(())
}

struct Daemon {
    config: Arc<Config>,
    clock: Clock,
    /// The latest session, and the controller that opened it.
    current: Mutex<Option<(u64, Port)>>,
    advisor: tokio::sync::Mutex<Option<KeptAdvisor>>,
}

/// An external policy outlives a session, because a controller opens many and a program is slow to start.
struct KeptAdvisor {
    /// The controller, and the scenario's text.
    started_for: (u64, String),
    advisor: Arc<dyn Advisor>,
}

impl Daemon {
    fn current(&self) -> MutexGuard<'_, Option<(u64, Port)>> {
        self.current.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn prepare(&self, controller: u64, scenario: &Scenario) -> Result<(), Status> {
        if let Some(words) = scenario.programs(true).next().filter(|_| !self.config.allow_commands) {
            return Err(Status::failed_precondition(format!(
                "it was not started with --allow-commands, so it does not run `{}`",
                cofail_text::command_line(words)
            )));
        }
        let Some(policy) = scenario.policy.external.clone() else { return Ok(()) };
        let (mut kept, started_for) = (self.advisor.lock().await, (controller, scenario.text().to_owned()));
        let advisor = match kept.take().filter(|kept| kept.started_for == started_for) {
            Some(kept) => kept.advisor,
            None => {
                let policy = policy.clone();
                let connected = tokio::task::spawn_blocking(move || advisor::connect(&policy))
                    .await
                    .unwrap_or_else(|error| Err(error.into()));
                connected.map_err(|error| Status::failed_precondition(format!("{error:#}")))?
            }
        };
        scenario.advisor.set(advisor.clone()).ok();
        *kept = Some(KeptAdvisor { started_for, advisor });
        Ok(())
    }

    fn claim(&self, controller: u64, port: &Port) -> Result<(), Status> {
        let mut current = self.current();
        if let Some((owner, old)) = &*current {
            if *owner != controller && !old.events.is_closed() {
                return Err(Status::resource_exhausted("the daemon is serving another controller"));
            }
            old.tell(Event::End(Status::aborted("the controller opened a new session")));
        }
        *current = Some((controller, port.clone()));
        Ok(())
    }
}

async fn read_setup(orders: &mut Streaming<Order>) -> Result<(Setup, Scenario), Status> {
    let first = tokio::time::timeout(SETUP_TIMEOUT, orders.message()).await.unwrap_or(Ok(None))?;
    let Some(Order { kind: Some(order::Kind::Setup(setup)) }) = first else {
        return Err(Status::invalid_argument("a session opens with a Setup"));
    };
    if setup.protocol != PROTOCOL {
        let (version, theirs) = (env!("CARGO_PKG_VERSION"), setup.protocol);
        return Err(Status::failed_precondition(format!(
            "protocol version mismatch: the daemon (cofail {version}) speaks {PROTOCOL}, the controller {theirs}"
        )));
    }
    let scenario = Scenario::from_text(&setup.scenario).map_err(|error| Status::invalid_argument(error.to_string()))?;
    if setup.node as usize >= scenario.nodes.len() {
        return Err(Status::invalid_argument("the scenario has no such node"));
    }
    Ok((setup, scenario))
}

#[tonic::async_trait]
impl Control for Daemon {
    type SessionStream = UnboundedReceiverStream<Result<Update, Status>>;

    async fn session(&self, request: Request<Streaming<Order>>) -> Result<Response<Self::SessionStream>, Status> {
        self.config.access.admit(&request)?;
        let mut orders = request.into_inner();
        let (setup, scenario) = read_setup(&mut orders).await?;
        let (events, inbox) = unbounded_channel();
        let port = Port {
            session: setup.session,
            me: setup.node as usize,
            scenario: Arc::new(scenario),
            config: self.config.clone(),
            events,
        };
        self.claim(setup.controller, &port)?;
        self.prepare(setup.controller, &port.scenario).await?;
        tracing::info!("serving as node {} of {}", port.scenario.nodes[port.me].name, port.scenario.name);

        let (updates, outgoing) = unbounded_channel();
        tokio::spawn(Session::new(port.clone(), &setup, self.clock, updates).run(inbox));
        tokio::spawn(async move {
            tokio::select! {
                () = port.events.closed() => {}
                end = forward(orders, &port) => port.tell(Event::End(end)),
            }
        });
        Ok(Response::new(UnboundedReceiverStream::new(outgoing)))
    }
}

/// Hands orders to the session, and returns why they stopped.
async fn forward(mut orders: Streaming<Order>, port: &Port) -> Status {
    loop {
        match orders.message().await {
            Ok(Some(Order { kind: Some(order) })) => port.tell(Event::Order(order)),
            Ok(Some(_)) => return Status::invalid_argument("an order of an unknown kind"),
            Ok(None) => return Status::cancelled("the controller hung up"),
            Err(status) => return status,
        }
    }
}

#[tonic::async_trait]
impl Peer for Daemon {
    type LinkStream = BoxStream<Frame>;

    async fn link(&self, request: Request<Streaming<Frame>>) -> Result<Response<Self::LinkStream>, Status> {
        self.config.access.admit(&request)?;
        let current = self.current();
        let (_, port) = current.as_ref().ok_or_else(|| Status::failed_precondition("the daemon has no session"))?;
        Ok(Response::new(Box::pin(port.accept(request)?.map(Ok))))
    }
}
