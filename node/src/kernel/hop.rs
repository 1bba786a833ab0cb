//! Pairs of connected sockets with a shaped loopback between them.
//!
//! A helper process makes them inside the node's network namespace and passes them out over its standard input, a Unix
//! socket. It removes its rules when that socket closes, which happens however the daemon ends.

use std::io::{BufRead, BufReader, IoSlice, IoSliceMut, Read, Write};
use std::mem::MaybeUninit;
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, anyhow, bail, ensure};
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer, SendAncillaryMessage, SendFlags,
    recvmsg, sendmsg,
};

use super::rules::{self, Class, MTU};

const NEEDS: &str = "--shaping tc needs Linux with htb and u32, the programs ip, tc and unshare, and either the right \
                     to make user namespaces or a container with NET_ADMIN and `cofail node --own-network`";

pub struct Hop {
    /// For each class, the socket to write into and the one where the bytes come out.
    pub sockets: Vec<[TcpStream; 2]>,
    _tether: UnixStream,
}

impl Hop {
    pub fn build(classes: Vec<Class>, own_network: bool) -> Result<Self> {
        let (mut tether, theirs) = UnixStream::pair()?;
        let program = std::env::current_exe()?;
        let mut command = Command::new(if own_network { program.as_os_str() } else { "unshare".as_ref() });
        if !own_network {
            command.args(["--user", "--map-root-user", "--net"]).arg(&program);
        }
        command.args(["node", "--hop"]).stdin(OwnedFd::from(theirs)).stdout(Stdio::null()).stderr(Stdio::piped());
        let helper = command.spawn().with_context(|| format!("{NEEDS}: cannot run unshare"))?;
        // It holds the helper's end, which must close when the helper does.
        drop(command);
        let last_words = std::thread::spawn(|| helper.wait_with_output());

        let mut receive = || {
            writeln!(tether, "{}", serde_json::to_string(&classes)?)?;
            let sockets = classes.iter().map(|_| receive_pair(&tether)).collect::<Result<_>>()?;
            // One byte says that the rules are in place.
            tether.read_exact(&mut [0])?;
            anyhow::Ok(sockets)
        };
        match receive() {
            Ok(sockets) => Ok(Self { sockets, _tether: tether }),
            Err(_) => {
                drop(tether);
                let words = last_words.join().map_err(|_| anyhow!("lost the helper"))??.stderr;
                bail!("{NEEDS}: {}", String::from_utf8_lossy(&words).trim().trim_start_matches("error: "))
            }
        }
    }
}

fn receive_pair(tether: &UnixStream) -> Result<[TcpStream; 2]> {
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(2))];
    let mut control = RecvAncillaryBuffer::new(&mut space);
    recvmsg(tether, &mut [IoSliceMut::new(&mut [0])], &mut control, RecvFlags::empty())?;
    let Some(RecvAncillaryMessage::ScmRights(mut sockets)) = control.drain().next() else { bail!("no sockets came") };
    // The copy is closed on exec, so no later child keeps a link open.
    let mut next = || anyhow::Ok(TcpStream::from(sockets.next().context("a socket is missing")?.try_clone()?));
    Ok([next()?, next()?])
}

/// The helper's whole life.
pub fn keep_hop() -> Result<()> {
    let mut tether = UnixStream::from(std::io::stdin().as_fd().try_clone_to_owned()?);
    let mut request = String::new();
    BufReader::new(&tether).read_line(&mut request)?;
    let classes: Vec<Class> = serde_json::from_str(&request)?;
    // In a container, the last session's helper may still be cleaning up.
    let namespace = std::fs::File::open("/proc/self/ns/net")?;
    namespace.lock()?;

    let _undo = Undo;
    run("ip", &format!("link set lo up mtu {MTU} gso_max_segs 1\n"))?;
    // A helper that was killed has left its rules.
    run("tc", "qdisc del dev lo root\n").ok();
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let mut ports = Vec::new();
    for _ in &classes {
        let entry = TcpStream::connect(listener.local_addr()?)?;
        let (exit, caller) = listener.accept()?;
        ensure!(caller == entry.local_addr()?, "something else connected to the hop");
        [&entry, &exit].iter().try_for_each(|socket| socket.set_nodelay(true))?;
        ports.push(caller.port());
        let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(2))];
        let (mut control, pair) = (SendAncillaryBuffer::new(&mut space), [entry.as_fd(), exit.as_fd()]);
        control.push(SendAncillaryMessage::ScmRights(&pair));
        sendmsg(&tether, &[IoSlice::new(&[0])], &mut control, SendFlags::empty())?;
    }
    run("tc", &rules::batch(ports.into_iter().zip(classes)))?;
    tether.write_all(&[0])?;
    std::io::copy(&mut tether, &mut std::io::sink()).ok();
    Ok(())
}

/// Puts the loopback back as the kernel makes it, for a namespace that outlives the helper.
struct Undo;

impl Drop for Undo {
    fn drop(&mut self) {
        run("tc", "qdisc del dev lo root\n").ok();
        run("ip", "link set lo mtu 65536 gso_max_segs 65535\n").ok();
    }
}

fn run(program: &str, batch: &str) -> Result<()> {
    // An ordinary user's path often lacks them.
    let path = format!("{}:/usr/sbin:/sbin", std::env::var("PATH").unwrap_or_else(|_| "/usr/bin:/bin".to_owned()));
    let mut command = Command::new(program);
    command.args(["-batch", "-"]).env("PATH", path).stdin(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().with_context(|| format!("cannot run {program}"))?;
    child.stdin.take().map(|mut input| input.write_all(batch.as_bytes()));
    let output = child.wait_with_output()?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{program} says: {}", complaint.lines().next().unwrap_or_default());
    Ok(())
}
