//! The two ends of one connection across a hop, and passing them from one process to another.

use std::io::{IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::net::{TcpListener, TcpStream};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;

use anyhow::{Context, Result, bail, ensure};
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer, SendAncillaryMessage, SendFlags,
    recvmsg, sendmsg,
};

/// Room for a control message with two file descriptors.
const CONTROL_BYTES: usize = rustix::cmsg_space!(ScmRights(2));

pub struct SocketPair {
    /// What is written here is shaped.
    pub entry: TcpStream,
    /// It comes out here.
    pub exit: TcpStream,
}

impl SocketPair {
    pub fn connect(listener: &TcpListener) -> Result<Self> {
        let entry = TcpStream::connect(listener.local_addr()?)?;
        let (exit, caller) = listener.accept()?;
        ensure!(caller == entry.local_addr()?, "something else connected to the hop");

        entry.set_nodelay(true)?;
        exit.set_nodelay(true)?;
        Ok(Self { entry, exit })
    }

    pub fn send(&self, channel: &UnixStream) -> Result<()> {
        let descriptors = [self.entry.as_fd(), self.exit.as_fd()];
        let mut space = [MaybeUninit::uninit(); CONTROL_BYTES];
        let mut control = SendAncillaryBuffer::new(&mut space);
        control.push(SendAncillaryMessage::ScmRights(&descriptors));

        // A control message needs a byte of data to travel with.
        sendmsg(channel, &[IoSlice::new(&[0])], &mut control, SendFlags::empty())?;
        Ok(())
    }

    pub fn receive(channel: &UnixStream) -> Result<Self> {
        let mut space = [MaybeUninit::uninit(); CONTROL_BYTES];
        let mut control = RecvAncillaryBuffer::new(&mut space);
        recvmsg(channel, &mut [IoSliceMut::new(&mut [0])], &mut control, RecvFlags::empty())?;

        let Some(RecvAncillaryMessage::ScmRights(mut descriptors)) = control.drain().next() else {
            bail!("no sockets came")
        };
        let entry = adopt(descriptors.next())?;
        let exit = adopt(descriptors.next())?;
        Ok(Self { entry, exit })
    }
}

/// Takes a copy, which is closed on exec, so that no later child keeps a link open.
fn adopt(descriptor: Option<OwnedFd>) -> Result<TcpStream> {
    Ok(descriptor.context("a socket is missing")?.try_clone()?.into())
}
