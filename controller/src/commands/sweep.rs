use std::path::PathBuf;

use anyhow::Result;
use cofail_store::Settings;
use cofail_studies::run::Campaign;
use cofail_studies::sweep::{self, Axis, Definition, Findings, Method};
use cofail_testbed::Fidelity;
use cofail_text::refuse;

use crate::console;
use crate::exit::Exit;
use crate::flags::effort::{DEFAULT_SIMULATED_TRIALS, DEFAULT_TRIALS, Speedup, speedup};
use crate::flags::fidelity::FidelityArgs;
use crate::flags::fleet::FleetArgs;
use crate::flags::scenario::ScenarioArgs;
use crate::output::Output;

/// Vary scenario keys over a grid, by theory, simulation or emulation
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  cofail sweep testbed-20 --vary policy.kind=speed,cf-aware --vary policy.fraction=0..1:0.2 --by simulation"
)]
pub struct Sweep {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// A key and its values: A,B,C or FROM..TO:STEP (repeatable)
    #[arg(long, value_name = "KEY=VALUES", required = true)]
    vary: Vec<String>,
    /// What to compute at each point, beside theory
    #[arg(long, alias = "method", value_name = "METHOD", value_enum, default_value_t = By::Theory)]
    by: By,
    /// Take differences along this key, from its first value [default: the policy, or else the first key]
    #[arg(long, value_name = "KEY")]
    compare: Option<String>,
    /// Trials at each point [default: 10000 simulated, 500 emulated]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=100_000_000))]
    trials: Option<u64>,
    /// Every point gets the same draws
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// Model seconds in a wall second. It has no effect on a gang [default: auto]
    #[arg(long, value_name = "X", value_parser = speedup)]
    speedup: Option<Speedup>,
    /// The sweep's directory, which `resume`, `report` and `export` take [default: a dated one in cofail-runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    fidelity: FidelityArgs,
    #[command(flatten)]
    fleet: FleetArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum By {
    #[value(alias = "predict")]
    Theory,
    #[value(alias = "simulate")]
    Simulation,
    #[value(alias = "run", alias = "emulate")]
    Emulation,
}

impl Sweep {
    pub(super) fn execute(self, output: Output) -> Result<Exit> {
        let scenario = self.scenario.load()?;
        let axes: Vec<Axis> =
            self.vary.iter().map(|argument| Axis::parse(argument, &scenario)).collect::<Result<_>>()?;
        let compared = sweep::compared_axis(&axes, self.compare.as_deref())?;
        let (method, usual_trials) = match self.by {
            By::Theory => (Method::Theory, DEFAULT_SIMULATED_TRIALS),
            By::Simulation => (Method::Simulation, DEFAULT_SIMULATED_TRIALS),
            By::Emulation => (Method::Emulation, DEFAULT_TRIALS),
        };
        if method != Method::Emulation && (!Fidelity::from(self.fidelity).is_plain() || self.fleet.is_given()) {
            refuse!("a fleet, --crash and --shaping need --by emulation");
        }

        let settings = Settings {
            trials: self.trials.unwrap_or(usual_trials),
            precision: None,
            speedup: self.speedup.and_then(Speedup::fixed),
            fidelity: self.fidelity.checked()?,
        };
        let definition =
            Definition { scenario: scenario.text().to_owned(), axes, compared, method, seed: self.seed, settings };
        let campaign = self.fleet.campaign(definition.check(self.fleet.consent())?)?;
        let directory = self.out.unwrap_or_else(|| cofail_store::dated_directory(&format!("sweep-{}", scenario.name)));
        complete(&sweep::Sweep::create(&directory, definition)?, campaign, output)
    }
}

/// Computes what is missing, and reports what there is even if that fails.
pub(super) fn complete(sweep: &sweep::Sweep, mut campaign: Campaign, output: Output) -> Result<Exit> {
    let filled = sweep.fill(&mut campaign);
    drop(campaign);
    let findings = Findings::of(sweep)?;
    output.print(&findings, sweep::publish(&findings)?)?;
    filled.inspect_err(|_| console::note(super::run::how_to_resume(sweep.directory())))?;
    Ok(if findings.has_contradiction() { Exit::Contradiction } else { Exit::Done })
}
