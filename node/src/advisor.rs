//! The gRPC client for an external policy.
//!
//! A call blocks its caller, so that the state machine is the same with any policy. The connection has a thread of its
//! own, on which the calls of several callers overlap.

use std::error::Error;
use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use cofail_model::scenario::{Failures, RiskGroup, Scenario, balanced_makespan};
use cofail_model::{NodeId, Seconds};
use cofail_proto::policy_client::PolicyClient;
use cofail_proto::{self as proto, GroupView, NodeView};
use cofail_tasks::policy::hazards::{self, Unit};
use cofail_tasks::policy::{Advisor, External, Source, Transfer, View, believed_queues};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tonic::transport::{Channel, Endpoint};

use crate::program::Program;
use crate::runtime::runtime;

/// How long a program may take to start listening.
pub const START_TIMEOUT: Duration = Duration::from_secs(40);
/// The pause between tries at the socket of a program that is starting.
const RETRY_INTERVAL: Duration = Duration::from_millis(20);

/// Dropping it ends the connection's thread and the program.
struct Client {
    calls: UnboundedSender<Call>,
}

struct Call {
    view: proto::View,
    /// Takes the decision, or what went wrong in words that follow the policy's name.
    answer: mpsc::Sender<Result<proto::Decision, String>>,
}

struct Connection {
    channel: Channel,
    /// The policy's program, if it was started here.
    _program: Option<Program>,
}

/// Starts or reaches the policy. The caller has checked that running a program is allowed.
pub fn connect(policy: &External) -> Result<Arc<dyn Advisor>> {
    let source = policy.source.clone();
    let timeout = Duration::from_secs_f64(policy.timeout);
    let (calls, pending) = unbounded_channel();
    let (report_opening, opening) = mpsc::channel();

    let runtime = runtime()?;
    std::thread::spawn(move || runtime.block_on(serve(source, timeout, report_opening, pending)));

    opening.recv()?.with_context(|| format!("cannot start {}", policy.source))?;
    Ok(Arc::new(Client { calls }))
}

/// Opens the connection, reports how that went, and then relays calls until the client is dropped.
async fn serve(
    source: Source,
    timeout: Duration,
    report_opening: mpsc::Sender<Result<()>>,
    mut calls: UnboundedReceiver<Call>,
) {
    let connection = match open(&source).await {
        Ok(connection) => connection,
        Err(error) => {
            report_opening.send(Err(error)).ok();
            return;
        }
    };
    report_opening.send(Ok(())).ok();

    while let Some(call) = calls.recv().await {
        tokio::spawn(relay(call, connection.channel.clone(), timeout));
    }
}

async fn relay(Call { view, answer }: Call, channel: Channel, timeout: Duration) {
    let decision = match tokio::time::timeout(timeout, PolicyClient::new(channel).decide(view)).await {
        Ok(Ok(decision)) => Ok(decision.into_inner()),
        // A status with a source comes from the transport, and one without from the policy itself.
        Ok(Err(status)) if status.source().is_some() => Err(format!("crashed or hung up ({})", status.message())),
        Ok(Err(status)) => Err(format!("failed: {}", status.message())),
        Err(_) => Err(format!("did not answer within {timeout:?} (`policy.timeout`)")),
    };
    answer.send(decision).ok();
}

async fn open(source: &Source) -> Result<Connection> {
    let opened = match source {
        Source::Address(address) => tokio::time::timeout(START_TIMEOUT, reach_service(address)).await,
        Source::Command(words) => tokio::time::timeout(START_TIMEOUT, start_program(words)).await,
    };
    opened.unwrap_or_else(|_| bail!("it did not listen within {START_TIMEOUT:?}"))
}

async fn reach_service(address: &str) -> Result<Connection> {
    let uri = if address.starts_with("unix:") { address.to_owned() } else { format!("http://{address}") };
    match Endpoint::from_shared(uri)?.connect().await {
        Ok(channel) => Ok(Connection { channel, _program: None }),
        Err(error) => bail!("{}", anyhow!(error).root_cause()),
    }
}

async fn start_program(words: &[String]) -> Result<Connection> {
    // The folder is private, and goes as soon as the connection stands.
    let folder =
        tempfile::Builder::new().prefix("cofail-policy").permissions(Permissions::from_mode(0o700)).tempdir()?;
    let address = format!("unix://{}/socket", folder.path().display());

    // What it prints must not mix with the results.
    let mut program = Program::start(words, |command| {
        command.env("COFAIL_POLICY_ADDRESS", &address).stdin(Stdio::null()).stdout(std::io::stderr())
    })?;

    loop {
        if let Ok(channel) = Endpoint::from_shared(address.clone())?.connect().await {
            return Ok(Connection { channel, _program: Some(program) });
        }
        if let Some(status) = program.child.try_wait()? {
            bail!("it ended with {status} before it listened on $COFAIL_POLICY_ADDRESS");
        }
        tokio::time::sleep(RETRY_INTERVAL).await;
    }
}

impl Advisor for Client {
    fn advise(&self, scenario: &Scenario, view: View) -> Result<Vec<Transfer>, String> {
        let (answer, answered) = mpsc::channel();
        self.calls.send(Call { view: write_view(scenario, view), answer }).ok();

        let decision = answered.recv().map_err(|_| "lost its connection".to_owned())??;
        Ok(decision.transfers.into_iter().map(read_transfer).collect())
    }
}

fn read_transfer(transfer: proto::Transfer) -> Transfer {
    Transfer { to: transfer.to as NodeId, tasks: transfer.tasks }
}

fn write_view(scenario: &Scenario, view: View) -> proto::View {
    let queues = believed_queues(scenario, view).into_iter().enumerate();
    let lone_rates = hazards::hit_rates(scenario, hazards::units(scenario).filter(|unit| !unit.is_shared()));
    let job_length = balanced_makespan(&scenario.nodes);
    let units = hazards::units(scenario).filter(|unit| unit.is_shared()).map(|unit| write_unit(unit, job_length));
    proto::View {
        me: view.me as u32,
        time: view.time,
        waiting: view.waiting,
        nodes: queues.map(|(node, queue)| write_node(scenario, &view, node, queue, lone_rates[node])).collect(),
        risk_groups: scenario.groups.iter().map(|group| write_group(scenario, group)).chain(units).collect(),
        deadline: scenario.deadline,
        fraction: scenario.policy.fraction,
        independent: scenario.failures == Failures::Independent,
    }
}

/// `lone_rate` is how often a second the node is hit by hazards that it shares with no other.
fn write_node(scenario: &Scenario, view: &View, node: NodeId, queue: f64, lone_rate: f64) -> NodeView {
    let spec = &scenario.nodes[node];
    let mut mean_failure = spec.failure.as_ref().map(|law| law.mean());
    if lone_rate > 0.0 {
        mean_failure = Some(1.0 / (lone_rate + mean_failure.map_or(0.0, f64::recip)));
    }
    let link = scenario.network.link(view.me, node);
    let report = view.reports.iter().find(|report| report.peer == node);
    NodeView {
        name: spec.name.clone(),
        queue: queue as u32,
        reported: report.map_or(0.0, |report| report.heard),
        dead: view.dead.contains(&node),
        mean_service: spec.service().mean(),
        mean_failure,
        per_task: link.per_task,
        latency: link.latency,
    }
}

fn write_group(scenario: &Scenario, group: &RiskGroup) -> GroupView {
    GroupView {
        name: group.name.clone(),
        probability: group.probability,
        mean_time: group.time.mean(),
        hits: scenario.exposure(group).into_iter().map(|(node, hit)| (node as u32, hit)).collect(),
    }
}

/// As with a risk group, `probability` over `mean_time` is the rate at which it is struck.
fn write_unit(unit: Unit, job_length: Seconds) -> GroupView {
    let probability = unit.chance_within(job_length);
    GroupView {
        name: format!("{} {}", unit.hazard.name, unit.position + 1),
        probability,
        mean_time: probability / unit.rate(),
        hits: unit.members.iter().map(|member| (member.node as u32, member.hit)).collect(),
    }
}
