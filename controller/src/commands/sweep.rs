use std::path::PathBuf;

use anyhow::Result;
use cofail_testbed::Fidelity;
use cofail_text::refuse;

use super::{Output, ScenarioArgs, run};
use crate::campaign::Campaign;
use crate::console;
use crate::exit::Exit;
use crate::flags::fleet::FleetArgs;
use crate::store::{self, Settings};
use crate::sweep::{self, Axis, Definition, Findings, Method};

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
    #[arg(long, alias = "method", value_name = "METHOD", value_enum, default_value_t = Method::Theory)]
    by: Method,
    /// Take differences along this key, from its first value [default: the policy, or else the first key]
    #[arg(long, value_name = "KEY")]
    compare: Option<String>,
    /// Trials at each point [default: 10000 simulated, 500 emulated]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=100_000_000))]
    trials: Option<u64>,
    /// Every point gets the same draws
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// Model seconds in a wall second [default: auto]
    #[arg(long, value_name = "X", value_parser = run::speedup)]
    speedup: Option<run::Speedup>,
    /// The sweep's directory, which `resume`, `report` and `export` take [default: a dated one in cofail-runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    fidelity: crate::flags::fidelity::FidelityArgs,
    #[command(flatten)]
    fleet: FleetArgs,
}

impl Sweep {
    pub(super) fn execute(self, output: Output) -> Result<Exit> {
        let scenario = self.scenario.load()?;
        let axes: Vec<Axis> = self.vary.iter().map(|argument| Axis::parse(argument)).collect::<Result<_>>()?;
        let position = |key: &str| axes.iter().position(|axis| axis.key.eq_ignore_ascii_case(key));
        if let Some((_, twice)) = axes.iter().enumerate().find(|&(index, axis)| position(&axis.key) != Some(index)) {
            refuse!("--vary names {} twice; give its values in one list", twice.key);
        }
        let compared = match self.compare.as_deref().map(|key| (key, position(key))) {
            Some((key, None)) => refuse!("--compare {key}: no --vary has that key"),
            Some((_, Some(axis))) => axis,
            None => position("policy.kind").or(position("policy")).unwrap_or(0),
        };
        if self.by != Method::Emulation && (!Fidelity::from(self.fidelity).is_plain() || self.fleet.is_given()) {
            refuse!("a fleet, --crash and --shaping need --by emulation");
        }
        self.fidelity.checked()?;
        let trials = self.trials.unwrap_or(if self.by == Method::Emulation { run::DEFAULT_TRIALS } else { 10_000 });
        let settings = Settings {
            trials,
            precision: None,
            speedup: self.speedup.and_then(|speedup| speedup.0),
            fidelity: self.fidelity.into(),
        };
        let definition = Definition {
            scenario: scenario.text().to_owned(),
            axes,
            compared,
            method: self.by,
            seed: self.seed,
            settings,
        };
        let campaign = definition.prepare(&self.fleet)?;
        let directory = self.out.unwrap_or_else(|| store::dated_directory(&format!("sweep-{}", scenario.name)));
        complete(&sweep::Sweep::create(&directory, definition)?, campaign, output)
    }
}

/// Computes what is missing, and reports what there is even if that fails.
pub(super) fn complete(sweep: &sweep::Sweep, mut campaign: Campaign, output: Output) -> Result<Exit> {
    let filled = sweep.fill(&mut campaign);
    drop(campaign);
    let findings = Findings::of(sweep)?;
    output.print(&findings, findings.write()?)?;
    filled.inspect_err(|_| console::note(run::how_to_resume(sweep.directory())))?;
    Ok(if findings.has_contradiction() { Exit::Contradiction } else { Exit::Done })
}
