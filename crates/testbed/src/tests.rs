//! Proof that the testbed measures: delay on the real wire, which the scenario knows nothing of, shows in the results.

use std::net::{Ipv4Addr, SocketAddr};

use cofail_fleet::Daemon;
use cofail_node::transport::listen;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};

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

/// A daemon whose peers reach it through a wire that takes `delay` each way.
fn distant_daemon(delay: Duration) -> Daemon {
    let any_port = SocketAddr::from((Ipv4Addr::LOCALHOST, 0));
    let (near, far) = (listen(any_port).unwrap(), listen(any_port).unwrap());
    let (address, from_peers) = (near.local_addr().unwrap(), far.local_addr().unwrap().to_string());
    tokio::spawn(cofail_node::serve(near, Default::default()));
    tokio::spawn(async move {
        while let Ok((outer, _)) = far.accept().await {
            let inner = TcpStream::connect(address).await.unwrap();
            [&outer, &inner].iter().for_each(|stream| stream.set_nodelay(true).unwrap());
            let ((outer_in, outer_out), (inner_in, inner_out)) = (outer.into_split(), inner.into_split());
            tokio::spawn(relay(outer_in, inner_out, delay));
            tokio::spawn(relay(inner_in, outer_out, delay));
        }
    });
    Daemon { from_controller: address.to_string(), from_peers }
}

fn run(delay: Duration, speedup: Option<f64>) -> (Result<Ending>, Vec<Trial>, usize) {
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
    let (mut trials, mut invalid) = (Vec::new(), 0);
    let ending = testbed.run(&experiment, Some(0..4), |news| {
        for item in news {
            match item {
                Event::Trial(trial, _) => trials.push(trial),
                Event::Invalid { .. } => invalid += 1,
                Event::Incident(_) | Event::Remark(_) | Event::Outlook(_) => {}
            }
        }
        Ok(())
    });
    (ending, trials, invalid)
}

#[test]
fn delay_on_the_wire_lengthens_the_emulated_makespan_and_not_the_twins() {
    let delay = Duration::from_millis(15);
    let (ending, trials, _) = run(delay, None);
    assert_eq!((ending.unwrap(), trials.len()), (Ending::Complete, 4));
    for trial in trials {
        assert_eq!(trial.twin.makespan, Some(100.0));
        let least = 100.0 + delay.as_secs_f64() * trial.timing.speedup - 2.0 * trial.timing.lateness.clocks;
        assert!(trial.outcome.makespan.unwrap() >= least && trial.outcome.makespan > trial.twin.makespan, "{trial:?}");
    }
}

#[test]
fn a_wire_slower_than_the_links_allow_slows_the_run_down() {
    let delay = Duration::from_millis(70);
    let (ending, trials, invalid) = run(delay, None);
    assert_eq!((ending.unwrap(), trials.len()), (Ending::Complete, 4));
    assert!(
        trials.iter().all(|trial| delay.as_secs_f64() * trial.timing.speedup <= trial.timing.tolerance),
        "{invalid}: {trials:?}"
    );
}

#[test]
fn delay_past_the_tolerance_lets_no_trial_through() {
    let (ending, trials, invalid) = run(Duration::from_millis(10), Some(1000.0));
    assert!(ending.unwrap_err().to_string().contains("lower --speedup"));
    assert!(trials.is_empty() && invalid >= 4);
}
