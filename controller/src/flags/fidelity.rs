//! How much of a trial is done for real.

use anyhow::Result;
use clap::ValueEnum;
use cofail_testbed::{self as testbed, Fidelity};

#[derive(Clone, Copy, clap::Args)]
#[command(next_help_heading = "Fidelity")]
pub struct FidelityArgs {
    /// What a crash does
    #[arg(long, value_enum, default_value_t, value_name = "HOW")]
    crash: Crash,
    /// What makes a batch take its time
    #[arg(long, value_enum, default_value_t, value_name = "HOW")]
    shaping: Shaping,
    /// With real tasks, how many trials run at once and compete for the machines [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=64))]
    at_once: Option<u32>,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Crash {
    /// It ends the node's part in one trial, and the node sends its notice
    #[default]
    Soft,
    /// The process gets SIGKILL, and its peers find out by themselves. One trial runs at a time
    Kill,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Shaping {
    /// The receiver holds it until it is due
    #[default]
    Builtin,
    /// Its bytes cross a link whose rate the kernel limits (Linux). Not for a gang
    Tc,
}

impl From<FidelityArgs> for Fidelity {
    fn from(args: FidelityArgs) -> Self {
        let crash = match args.crash {
            Crash::Soft => testbed::Crash::Soft,
            Crash::Kill => testbed::Crash::Kill,
        };
        let shaping = match args.shaping {
            Shaping::Builtin => testbed::Shaping::Builtin,
            Shaping::Tc => testbed::Shaping::Tc,
        };
        Self { crash, shaping, at_once: args.at_once }
    }
}

impl FidelityArgs {
    pub fn checked(self) -> Result<Fidelity> {
        let fidelity = Fidelity::from(self);
        fidelity.check()?;
        Ok(fidelity)
    }
}
