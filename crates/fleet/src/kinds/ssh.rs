//! Hosts that the user lists, reached with the user's own ssh.

use anyhow::Result;
use cofail_text::refuse;
use futures_util::future::BoxFuture;
use tokio::process::Command;

use crate::hosts::{self, Colon};
use crate::kinds::launched::{LaunchOptions, Launched};
use crate::remote::{Launch, Launcher, output_of, value_after};

/// Nobody is there to answer a prompt, and a host that is down must be noticed.
const OPTIONS: [&str; 3] = ["BatchMode=yes", "ServerAliveInterval=10", "ConnectTimeout=30"];

/// Settings in a user's ssh configuration that would keep a script from running or from getting its input, each with
/// its harmless value. An ssh from before a setting refuses it (RemoteCommand came in OpenSSH 7.6), so it is given only
/// to one that shows it.
const OVERRIDES: [(&str, &str); 4] =
    [("remotecommand", "none"), ("sessiontype", "default"), ("stdinnull", "no"), ("forkafterauthentication", "no")];

struct Ssh {
    program: String,
    /// The user's own options.
    arguments: Vec<String>,
}

/// `command` is the ssh program with any options.
pub fn choose(
    list: &str,
    command: &str,
    options: &LaunchOptions,
    nodes: usize,
    note: &dyn Fn(&str),
) -> Result<Launched> {
    let words = shlex::split(command).unwrap_or_default();
    let Some((program, arguments)) = words.split_first() else {
        refuse!("--ssh-command `{command}` is not a command");
    };
    let ssh = Ssh { program: program.clone(), arguments: arguments.to_vec() };
    Launched::place(ssh, &hosts::read_and_warn(list, Colon::Slots)?, options, nodes, note)
}

impl Launcher for Ssh {
    fn describe(&self) -> &'static str {
        "over ssh"
    }

    fn prepare<'a>(&'a self, host: &'a str, script: &'a str) -> BoxFuture<'a, Result<Launch>> {
        Box::pin(async move {
            // With -G, ssh prints the settings that it would use, and does not connect.
            let settings = output_of(self.command().args(["-G", "-T", "--", host])).await?;
            let command = self.log_in_and_run(host, script, &settings);

            let without_user = host.rsplit('@').next().unwrap_or(host);
            let network_name = value_after(&settings, "hostname ").unwrap_or(without_user);
            Ok(Launch { command, network_name: Some(network_name.to_owned()) })
        })
    }
}

impl Ssh {
    fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.args(&self.arguments);
        command
    }

    fn log_in_and_run(&self, host: &str, script: &str, settings: &str) -> Command {
        let mut command = self.command();
        for option in OPTIONS {
            command.args(["-o", option]);
        }
        for (key, harmless) in OVERRIDES {
            if value_after(settings, &format!("{key} ")).is_some() {
                command.args(["-o", &format!("{key}={harmless}")]);
            }
        }

        // The user's login shell may not be a POSIX one.
        let in_posix_shell = format!("sh -c '{}'", script.replace('\'', r"'\''"));
        command.args(["-T", "--", host, &in_posix_shell]);
        command
    }
}
