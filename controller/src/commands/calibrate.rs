use anyhow::Result;
use cofail_studies::calibration::{self, Options, calibrate};

use crate::flags::fidelity::FidelityArgs;
use crate::flags::fleet::FleetArgs;
use crate::flags::scenario::{ScenarioArgs, ScenarioOut};
use crate::output::Output;
use crate::progress::Terminal;

/// Measure the service and transfer times of tasks on a live fleet, and write a scenario with the fitted values
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cofail calibrate testbed-20 --shaping tc --out measured.toml")]
pub struct Calibrate {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// Service times to measure on each node
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u64).range(10..=1_000_000))]
    samples: u64,
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    out: ScenarioOut,
    #[command(flatten)]
    fidelity: FidelityArgs,
    #[command(flatten)]
    fleet: FleetArgs,
}

impl Calibrate {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        let scenario = self.scenario.load()?;
        calibration::check(&scenario)?;
        let fidelity = self.fidelity.checked()?;
        self.out.check()?;
        let fleet = self.fleet.choose(scenario.nodes.len())?;
        let options = Options { samples: self.samples, seed: self.seed, fidelity, consent: self.fleet.consent() };
        self.out.deliver("calibrate", calibrate(&scenario, &fleet, options, &Terminal)?, output)
    }
}
