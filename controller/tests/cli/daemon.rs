//! A daemon as other gRPC clients see it.

use std::os::unix::fs::PermissionsExt;

use bytes::{Buf, BufMut};
use cofail_proto::{Order, PROTOCOL, Setup, order};
use prost::Message;
use tonic::codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};
use tonic::transport::Channel;
use tonic::{Code, Request, Status};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;

use crate::support::Lab;

const SESSION: &str = "/cofail.v1.Control/Session";
const LINK: &str = "/cofail.v1.Peer/Link";

/// Sends bytes as they are, and ignores what comes back.
#[derive(Clone, Copy)]
struct Raw;

impl Codec for Raw {
    type Encode = Vec<u8>;
    type Decode = ();
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self
    }

    fn decoder(&mut self) -> Self {
        Self
    }
}

impl Encoder for Raw {
    type Item = Vec<u8>;
    type Error = Status;

    fn encode(&mut self, item: Vec<u8>, buffer: &mut EncodeBuf) -> Result<(), Status> {
        buffer.put_slice(&item);
        Ok(())
    }
}

impl Decoder for Raw {
    type Item = ();
    type Error = Status;

    fn decode(&mut self, buffer: &mut DecodeBuf) -> Result<Option<()>, Status> {
        buffer.advance(buffer.remaining());
        Ok(Some(()))
    }
}

async fn channel(address: &str) -> Channel {
    Channel::from_shared(format!("http://{address}")).unwrap().connect().await.unwrap()
}

/// Streams `messages` to a method, and returns the status that ends the call.
async fn call(address: &str, method: &'static str, messages: Vec<Vec<u8>>) -> Status {
    let mut client = tonic::client::Grpc::new(channel(address).await);
    client.ready().await.unwrap();
    let answer = async {
        let request = Request::new(tokio_stream::iter(messages));
        let mut answers = client.streaming(request, method.try_into().unwrap(), Raw).await?.into_inner();
        while answers.message().await?.is_some() {}
        Ok::<_, Status>(())
    };
    answer.await.unwrap_err()
}

fn order(kind: order::Kind) -> Vec<u8> {
    Order { kind: Some(kind) }.encode_to_vec()
}

fn setup(change: impl FnOnce(&mut Setup)) -> Vec<u8> {
    let scenario = include_str!("../../../scenarios/pair.toml").to_owned();
    let mut setup = Setup { protocol: PROTOCOL, scenario, ..Setup::default() };
    change(&mut setup);
    order(order::Kind::Setup(setup))
}

async fn is_healthy(address: &str) -> bool {
    let answer = HealthClient::new(channel(address).await).check(HealthCheckRequest::default()).await;
    answer.unwrap().into_inner().status() == ServingStatus::Serving
}

#[tokio::test]
async fn a_daemon_serves_health_and_reflection() {
    let lab = Lab::new();
    let daemon = lab.start("node --listen 127.0.0.1:0");
    let address = daemon.address();
    assert!(is_healthy(&address).await);
    let list = ServerReflectionRequest {
        host: String::new(),
        message_request: Some(MessageRequest::ListServices(String::new())),
    };
    let mut client = ServerReflectionClient::new(channel(&address).await);
    let mut answers = client.server_reflection_info(tokio_stream::iter([list])).await.unwrap().into_inner();
    let services = format!("{:?}", answers.message().await.unwrap());
    assert!(
        ["cofail.v1.Control", "cofail.v1.Peer", "grpc.health.v1.Health"].iter().all(|name| services.contains(name))
    );
}

#[tokio::test]
async fn malformed_and_oversized_messages_get_an_error_and_leave_the_daemon_well() {
    let lab = Lab::new();
    let daemon = lab.start("node --listen 127.0.0.1:0 --insecure");
    let address = daemon.address();
    let impossible_start = order(order::Kind::Start(cofail_proto::Start { speedup: f64::NAN, ..Default::default() }));
    for (method, messages, code, complaint) in [
        (SESSION, vec![vec![0xff; 64]], Code::Internal, "decode"),
        (SESSION, vec![vec![0; 41 << 20]], Code::OutOfRange, "too large"),
        (SESSION, vec![vec![]], Code::InvalidArgument, "opens with a Setup"),
        (SESSION, vec![setup(|setup| setup.protocol = 99)], Code::FailedPrecondition, "protocol version mismatch"),
        (SESSION, vec![setup(|setup| setup.node = 2)], Code::InvalidArgument, "no such node"),
        (SESSION, vec![setup(|setup| setup.scenario = "tasks = -1".into())], Code::InvalidArgument, "`tasks`"),
        (SESSION, vec![setup(|_| ()), impossible_start], Code::InvalidArgument, "malformed Start"),
        (SESSION, vec![setup(|_| ()), vec![0xff; 64]], Code::Internal, "decode"),
        (LINK, vec![vec![0xff; 64]], Code::FailedPrecondition, "not a peer"),
    ] {
        let status = call(&address, method, messages).await;
        assert!(status.code() == code && status.message().contains(complaint), "{complaint}: {status}");
        assert!(is_healthy(&address).await);
    }
}

#[tokio::test]
async fn on_loopback_a_caller_without_the_users_token_is_refused() {
    let lab = Lab::new();
    let daemon = lab.start("node --listen 127.0.0.1:0");
    for method in [SESSION, LINK] {
        assert_eq!(call(&daemon.address(), method, vec![setup(|_| ())]).await.code(), Code::Unauthenticated);
    }
    assert_eq!(std::fs::metadata(lab.path("config/cofail/token")).unwrap().permissions().mode() & 0o777, 0o600);
}
