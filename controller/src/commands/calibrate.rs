use anyhow::Result;
use cofail_fleet::Fleet;
use cofail_model::scenario::{Link, write_law};
use cofail_testbed::{Experiment, Testbed};
use cofail_text as text;
use cofail_text::row;
use serde_json::json;

use super::{Output, ScenarioArgs, ScenarioOut};
use crate::baseline::Baseline;
use crate::calibration::{Calibration, calibrate};
use crate::flags::fleet::FleetArgs;
use crate::summary::probability;

/// Measure service and transfer times on a live fleet, and write a scenario with the fitted values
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
    fidelity: crate::flags::fidelity::FidelityArgs,
    #[command(flatten)]
    fleet: FleetArgs,
}

impl Calibrate {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        let scenario = self.scenario.load()?;
        self.fidelity.checked()?;
        self.out.check()?;
        let fleet = self.fleet.choose(scenario.nodes.len())?;
        self.fleet.consent().prepare(&scenario, true)?;
        let speedup = scenario.has_real_work().then_some(1.0);
        let experiment = Experiment {
            scenario: scenario.clone(),
            seed: self.seed,
            speedup,
            fidelity: self.fidelity.into(),
            lenient: true,
        };
        let mut testbed =
            Testbed::new(async || Fleet::start(&fleet, scenario.nodes.len(), self.fleet.consent()).await)?;
        let Calibration { scenario: measured, entries, links } = calibrate(&mut testbed, &experiment, self.samples)?;
        drop(testbed);

        let mut rows = vec![row!["", "in the scenario", "measured"]];
        for entry in &entries {
            let before = text::time(scenario.nodes[entry.nodes[0]].service.mean());
            rows.push(row![
                format!("service on {}", scenario.names(entry.nodes.clone())),
                before,
                write_law(&entry.law)
            ]);
        }
        if let Some(links) = &links {
            let show = |link: Link| format!("{} a task + {}", text::time(link.per_task), text::time(link.latency));
            rows.push(row!["links", show(scenario.network.default), show(links.common)]);
            for (&(a, b), &link) in links.own.iter().take(20) {
                rows.push(row![
                    format!("link between {}", scenario.names([a, b])),
                    show(scenario.network.link(a, b)),
                    show(link)
                ]);
            }
            rows.push(row!["jitter", "", write_law(&links.jitter)]);
        }
        let measured = std::sync::Arc::new(measured);
        self.fleet.consent().prepare(&measured, true)?;
        let (before, after) = (Baseline::of(&scenario)?, Baseline::of(&measured)?);
        rows.push(row![
            format!("reliability by {}", after.name()),
            probability(before.prediction.reliability),
            probability(after.prediction.reliability)
        ]);
        let Link { per_task, latency } = measured.network.default;
        let object = json!({ "theory": after.theory(), "per_task": per_task, "latency": latency });
        self.out.deliver("calibrate", measured.text(), object, &text::table(&rows), output)
    }
}
