//! The daemon's own gRPC services: `Control` opens a session, and `Peer` links another daemon to it.
//!
//! A daemon serves one controller at a time. That controller may replace its session, which ends the old one. Any other
//! is refused until the session has ended.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use cofail_model::NodeId;
use cofail_model::scenario::Scenario;
use cofail_proto::control_server::Control;
use cofail_proto::peer_server::Peer;
use cofail_proto::{Frame, Order, PROTOCOL, Setup, Update, order};
use cofail_tasks::policy::{Advisor, External};
use futures_util::StreamExt;
use tokio::sync::mpsc::unbounded_channel;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::codegen::BoxStream;
use tonic::{Request, Response, Status, Streaming};

use crate::clock::Clock;
use crate::config::Config;
use crate::event::Event;
use crate::handle::SessionHandle;
use crate::session::Session;
use crate::{advisor, link};

/// How long a caller may take to send its first order.
const SETUP_TIMEOUT: Duration = Duration::from_secs(30);

pub struct Daemon {
    config: Arc<Config>,
    clock: Clock,
    latest: Mutex<Option<Claim>>,
    /// Locked while a policy starts, so that only one does at a time.
    advisor: tokio::sync::Mutex<Option<KeptAdvisor>>,
}

/// A session, which may have ended, and the controller that opened it.
struct Claim {
    controller: u64,
    session: SessionHandle,
}

/// An external policy outlives a session, because a controller opens many and a program is slow to start.
struct KeptAdvisor {
    controller: u64,
    scenario_text: String,
    advisor: Arc<dyn Advisor>,
}

impl Daemon {
    pub fn new(config: Config) -> Self {
        Self { config: Arc::new(config), clock: Clock::start(), latest: Mutex::default(), advisor: Default::default() }
    }

    fn latest(&self) -> MutexGuard<'_, Option<Claim>> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn claim(&self, controller: u64, session: &SessionHandle) -> Result<(), Status> {
        let mut latest = self.latest();
        if let Some(old) = &*latest {
            if old.controller != controller && !old.session.has_ended() {
                return Err(Status::resource_exhausted("the daemon is serving another controller"));
            }
            old.session.tell(Event::End(Status::aborted("the controller opened a new session")));
        }
        *latest = Some(Claim { controller, session: session.clone() });
        Ok(())
    }

    fn check_consent(&self, scenario: &Scenario) -> Result<(), Status> {
        match scenario.programs().next() {
            Some(words) if !self.config.allow_commands => Err(Status::failed_precondition(format!(
                "it was not started with --allow-commands, so it does not run `{}`",
                cofail_text::command_line(words)
            ))),
            _ => Ok(()),
        }
    }

    /// Gives the scenario its external policy, if it has one: the last one again, or else a new one.
    async fn provide_advisor(&self, controller: u64, scenario: &Scenario) -> Result<(), Status> {
        let Some(policy) = &scenario.policy.external else { return Ok(()) };

        let mut kept = self.advisor.lock().await;
        // One that does not fit is dropped here, before its successor starts.
        let reusable = kept.take().filter(|old| old.controller == controller && old.scenario_text == scenario.text());
        let advisor = match reusable {
            Some(old) => old.advisor,
            None => connect_advisor(policy.clone()).await?,
        };

        scenario.advisor.set(advisor.clone()).ok();
        *kept = Some(KeptAdvisor { controller, scenario_text: scenario.text().to_owned(), advisor });
        Ok(())
    }
}

async fn connect_advisor(policy: Arc<External>) -> Result<Arc<dyn Advisor>, Status> {
    let joined = tokio::task::spawn_blocking(move || advisor::connect(&policy)).await;
    let connected = joined.unwrap_or_else(|panic| Err(panic.into()));
    connected.map_err(|error| Status::failed_precondition(format!("{error:#}")))
}

#[tonic::async_trait]
impl Control for Daemon {
    type SessionStream = UnboundedReceiverStream<Result<Update, Status>>;

    async fn session(&self, request: Request<Streaming<Order>>) -> Result<Response<Self::SessionStream>, Status> {
        self.config.access.admit(&request)?;
        let mut orders = request.into_inner();
        let setup = read_setup(&mut orders).await?;
        let scenario = Arc::new(read_scenario(&setup)?);

        let (events, inbox) = unbounded_channel();
        let me = setup.node as NodeId;
        let handle = SessionHandle { id: setup.session, me, scenario, config: self.config.clone(), events };
        self.claim(setup.controller, &handle)?;
        self.check_consent(&handle.scenario)?;
        self.provide_advisor(setup.controller, &handle.scenario).await?;
        tracing::info!("serving as node {} of {}", handle.scenario.nodes[me].name, handle.scenario.name);

        let (updates, outgoing) = unbounded_channel();
        tokio::spawn(Session::new(handle.clone(), &setup, self.clock, updates).run(inbox));
        tokio::spawn(async move {
            tokio::select! {
                () = handle.ended() => {}
                end = forward(orders, &handle) => handle.tell(Event::End(end)),
            }
        });
        Ok(Response::new(UnboundedReceiverStream::new(outgoing)))
    }
}

async fn read_setup(orders: &mut Streaming<Order>) -> Result<Setup, Status> {
    let first = match tokio::time::timeout(SETUP_TIMEOUT, orders.message()).await {
        Ok(order) => order?,
        Err(_elapsed) => None,
    };
    let Some(Order { kind: Some(order::Kind::Setup(setup)) }) = first else {
        return Err(Status::invalid_argument("a session opens with a Setup"));
    };

    if setup.protocol != PROTOCOL {
        return Err(Status::failed_precondition(format!(
            "protocol version mismatch: the daemon (cofail {}) speaks {PROTOCOL}, the controller {}",
            env!("CARGO_PKG_VERSION"),
            setup.protocol
        )));
    }
    Ok(setup)
}

fn read_scenario(setup: &Setup) -> Result<Scenario, Status> {
    let scenario = Scenario::from_text(&setup.scenario).map_err(|error| Status::invalid_argument(error.to_string()))?;
    if setup.node as usize >= scenario.nodes.len() {
        return Err(Status::invalid_argument("the scenario has no such node"));
    }
    Ok(scenario)
}

/// Hands orders to the session, and returns why they stopped.
async fn forward(mut orders: Streaming<Order>, session: &SessionHandle) -> Status {
    loop {
        match orders.message().await {
            Ok(Some(Order { kind: Some(order) })) => session.tell(Event::Order(order)),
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
        let Some(latest) = &*self.latest() else {
            return Err(Status::failed_precondition("the daemon has no session"));
        };
        let frames = link::accept(&latest.session, request)?;
        Ok(Response::new(Box::pin(frames.map(Ok))))
    }
}
