//! Proof that the testbed measures: delay on the real wire, which the scenario knows nothing of, shows in the results.

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use cofail_fleet::{Daemon, Fleet};
use cofail_node::transport::listen;
use cofail_testbed::{Ending, Event, Fidelity, Speedup, Testbed, Trial};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::net::{TcpListener, TcpStream};

use super::*;

/// The batch is on the critical path and is due at once, so any real delay adds to the makespan.
const HANDOVER: &str = r#"
    tasks = 10
    allocation = { a = 10 }
    nodes = [{ names = ["a", "b"], service = { law = "fixed", mean = 10 } }]
    policy = { kind = "plan", transfers = [{ from = "a", to = "b", tasks = 10 }] }
"#;

async fn relay(mut from: OwnedReadHalf, mut to: OwnedWriteHalf, delay: Duration) {
    let (queue, mut queued) = tokio::sync::mpsc::unbounded_channel();
    let read = async move {
        let mut buffer = [0; 4096];
        while let Ok(size @ 1..) = from.read(&mut buffer).await {
            queue.send((tokio::time::Instant::now() + delay, buffer[..size].to_vec())).ok();
        }
    };
    let write = async {
        while let Some((due, bytes)) = queued.recv().await {
            tokio::time::sleep_until(due).await;
            to.write_all(&bytes).await.ok();
        }
    };
    tokio::join!(read, write);
}

/// Passes each connection to `entrance` on to `daemon`.
async fn slow_wire(entrance: TcpListener, daemon: SocketAddr, delay: Duration) {
    while let Ok((outer, _)) = entrance.accept().await {
        let inner = TcpStream::connect(daemon).await.unwrap();
        outer.set_nodelay(true).unwrap();
        inner.set_nodelay(true).unwrap();

        let (from_outer, to_outer) = outer.into_split();
        let (from_inner, to_inner) = inner.into_split();
        tokio::spawn(relay(from_outer, to_inner, delay));
        tokio::spawn(relay(from_inner, to_outer, delay));
    }
}

/// A daemon whose peers reach it through a wire that takes `delay` each way.
fn distant_daemon(delay: Duration) -> Daemon {
    let any_port = SocketAddr::from((Ipv4Addr::LOCALHOST, 0));
    let near = listen(any_port).unwrap();
    let far = listen(any_port).unwrap();
    let address = near.local_addr().unwrap();
    let from_peers = far.local_addr().unwrap().to_string();

    tokio::spawn(cofail_node::serve(near, Default::default()));
    tokio::spawn(slow_wire(far, address, delay));
    Daemon { from_controller: address.to_string(), from_peers }
}

struct Observed {
    ending: Result<Ending>,
    trials: Vec<TaskTrial>,
    invalid_attempts: usize,
}

fn run(delay: Duration, speedup: Option<Speedup>) -> Observed {
    let mut testbed = Testbed::new(async || {
        Ok(Fleet::attached(vec![distant_daemon(delay), distant_daemon(delay)], Default::default()))
    })
    .unwrap();
    let experiment = Experiment {
        scenario: Arc::new(Scenario::from_text(HANDOVER).unwrap()),
        seed: 1,
        speedup,
        fidelity: Fidelity::default(),
        lenient: false,
    };

    let mut trials = Vec::new();
    let mut invalid_attempts = 0;
    let ending = testbed.run(&TaskEmulation::new(&experiment), &experiment, Some(0..4), |events| {
        for event in events {
            match event {
                Event::Trial(Trial { index, timing, result }) => {
                    trials.push(Trial { index, timing, result: result.result });
                }
                Event::Invalid { .. } => invalid_attempts += 1,
                Event::Incident(_) | Event::Remark(_) | Event::Outlook(_) => {}
            }
        }
        Ok(())
    });
    Observed { ending, trials, invalid_attempts }
}

#[test]
fn delay_on_the_wire_lengthens_the_emulated_makespan_and_not_the_twins() {
    let delay = Duration::from_millis(15);
    let Observed { ending, trials, .. } = run(delay, None);
    assert_eq!((ending.unwrap(), trials.len()), (Ending::Complete, 4));
    for trial in trials {
        let TaskResult { outcome, twin, .. } = trial.result;
        let least_delay = trial.timing.speedup.model(delay) - trial.timing.lateness.clocks * 2.0;
        assert_eq!(twin.makespan, Some(100.0));
        assert!(outcome.makespan.unwrap() >= 100.0 + least_delay.seconds(), "{trial:?}");
        assert!(outcome.makespan > twin.makespan, "{trial:?}");
    }
}

#[test]
fn a_wire_slower_than_the_links_allow_slows_the_run_down() {
    let delay = Duration::from_millis(70);
    let Observed { ending, trials, invalid_attempts } = run(delay, None);
    assert_eq!((ending.unwrap(), trials.len()), (Ending::Complete, 4));
    assert!(
        trials.iter().all(|trial| trial.timing.speedup.model(delay) <= trial.timing.tolerance),
        "{invalid_attempts}: {trials:?}"
    );
}

#[test]
fn delay_past_the_tolerance_lets_no_trial_through() {
    let Observed { ending, trials, invalid_attempts } = run(Duration::from_millis(10), Some(Speedup::new(1000.0)));
    assert!(ending.unwrap_err().to_string().contains("lower --speedup"));
    assert!(trials.is_empty() && invalid_attempts >= 4);
}
