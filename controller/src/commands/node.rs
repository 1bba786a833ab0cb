use std::net::{Ipv4Addr, SocketAddr};

use anyhow::Result;
use cofail_fleet as fleet;
use cofail_fleet::{Consent, DEFAULT_PORT, Workers};
use cofail_node::{Config, traffic_control, transport};
use cofail_testbed::Interrupts;

use crate::console;
use crate::flags::fleet::{AccessArgs, ConsentArgs};

/// Run node daemons for a controller to attach to (`run` can start its own)
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  cofail node --count 20\n  cofail node --listen 0.0.0.0:7070 --credentials fleet.pem"
)]
pub struct Node {
    /// The address to serve on; port 0 picks a free one
    #[arg(long, value_name = "IP:PORT", default_value_t = (Ipv4Addr::LOCALHOST, DEFAULT_PORT).into())]
    listen: SocketAddr,
    /// How many daemons to run, on consecutive ports
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=1000))]
    count: u16,
    #[command(flatten)]
    access: AccessArgs,
    /// This daemon has a container to itself, so kernel shaping may use the container's loopback
    #[arg(long, conflicts_with = "count")]
    own_network: bool,
    #[command(flatten)]
    consent: ConsentArgs,
    /// Exit when standard input closes
    #[arg(long)]
    tethered: bool,
    /// Serve for a supervisor, on the socket that it lends
    #[arg(long, hide = true)]
    worker: bool,
    /// Be the supervisor for a controller at the other end of ssh or srun
    #[arg(long, hide = true)]
    launched: bool,
    /// Keep a worker's kernel-shaped hop
    #[arg(long, hide = true)]
    hop: bool,
    /// End the programs that a killed process leaves
    #[arg(long, hide = true)]
    guard: bool,
}

impl Node {
    pub(super) fn execute(self) -> Result<()> {
        transport::allow_many_sockets();
        if self.guard {
            cofail_node::program::guard();
            return Ok(());
        }
        if self.hop {
            return traffic_control::run_helper();
        }
        cofail_node::runtime()?.block_on(async {
            match (self.worker, self.launched) {
                (true, _) => fleet::serve_as_worker().await,
                (_, true) => fleet::supervise_for_controller(std::io::stdout()).await,
                _ => self.keep().await,
            }
        })
    }

    async fn keep(self) -> Result<()> {
        let remote = (!self.listen.ip().is_loopback()).then(|| self.listen.to_string());
        let config = Config {
            access: self.access.protection().resolve(remote.as_deref())?,
            own_network: self.own_network,
            allow_commands: Consent::from(self.consent).allow_commands,
        };
        let mut interrupts = Interrupts::new()?;
        let workers = Workers::start(self.listen, self.count.into(), &config)?;
        console::print(
            workers.addresses.iter().map(|address| format!("listening on {address}\n")).collect::<String>(),
        )?;
        let input_closed = async {
            let mut input = fleet::input_lines();
            while input.recv().await.is_some() {}
        };
        tokio::select! {
            () = interrupts.next() => {}
            () = input_closed, if self.tethered => {}
        }
        workers.stop().await;
        Ok(())
    }
}
