//! A gang's checkpoints really cross the network: one wrong bit on the wire changes what a restart reads.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::thread;

use cofail_model::draws::Draws;
use cofail_proto::CheckpointId;
use cofail_ranks::state::State;

use crate::support::{Lab, number};

/// Passes bytes on, and damages those that spell `mark`.
fn relay(mut from: TcpStream, mut to: TcpStream, mark: u64) {
    to.set_nodelay(true).unwrap();
    let (mut buffer, mut latest) = ([0; 4096], 0);
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        for byte in &mut buffer[..length] {
            latest = latest << 8 | u64::from(*byte);
            *byte ^= u8::from(latest == mark);
        }
        if to.write_all(&buffer[..length]).is_err() {
            break;
        }
    }
    to.shutdown(Shutdown::Both).ok();
}

/// The address of a proxy in front of `daemon`.
fn proxy(daemon: &str, mark: u64) -> String {
    let (listener, daemon) = (TcpListener::bind("127.0.0.1:0").unwrap(), daemon.to_owned());
    let address = listener.local_addr().unwrap().to_string();
    thread::spawn(move || {
        for caller in listener.incoming().map_while(Result::ok) {
            let Ok(callee) = TcpStream::connect(&daemon) else { return };
            let (caller_too, callee_too) = (caller.try_clone().unwrap(), callee.try_clone().unwrap());
            thread::spawn(move || relay(caller, callee, mark));
            thread::spawn(move || relay(callee_too, caller_too, mark));
        }
    });
    address
}

/// Runs one trial, in which the copy of this rank's last peer checkpoint before the crash is damaged.
fn makespan_and_agreement(rank: usize) -> [f64; 2] {
    let state = State::at(Draws::new(1, 0), rank, CheckpointId { work: 50.0, ..CheckpointId::default() }, 8);
    let mark = u64::from_be_bytes(state.pieces().next().unwrap().bytes.try_into().unwrap());

    let lab = Lab::new();
    lab.write("gang.toml", include_str!("../../../crates/launcher/tests/in_process/one-crash.toml"));
    let daemons = lab.start("node --listen 127.0.0.1:0 --count 5");
    let proxies: Vec<String> = daemons.address().split(',').map(|daemon| proxy(daemon, mark)).collect();
    let result = lab.cofail(&format!("run gang.toml --trials 1 --seed 1 --attach {} --json", proxies.join(","))).json();
    assert_eq!(number(&result, "/simulated/makespan"), 121.0);
    ["/emulated/makespan", "/emulated/twin_agreement"].map(|key| number(&result, key))
}

#[test]
fn a_copy_that_is_damaged_on_the_wire_is_missed_only_if_its_owner_dies() {
    assert_eq!(makespan_and_agreement(2), [121.0, 1.0]);
    assert_eq!(makespan_and_agreement(1), [134.0, 0.0]);
}
