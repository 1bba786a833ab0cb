//! Measures a live fleet, and writes what it finds into a scenario.

mod links;
mod measure;
mod services;

use std::sync::Arc;

use anyhow::Result;
use cofail_edit::{Edit, file};
use cofail_fleet::{Choice, Consent, Fleet, Programs};
use cofail_model::scenario::{Link, Scenario, write_law};
use cofail_testbed::{Experiment, Fidelity, Speedup, Testbed};
use cofail_text::{self as text, refuse, row};
use links::Links;
use measure::Meter;
use serde_json::json;
use services::Service;

use crate::answer::{Answer, NewScenario};
use crate::baseline;
use crate::progress::Progress;
use crate::wording::probability;

const LINKS_SHOWN: usize = 20;

pub struct Options {
    /// How many service times to measure on each node.
    pub samples: u64,
    pub seed: u64,
    pub fidelity: Fidelity,
    pub consent: Consent,
}

/// Refuses a scenario that has no times to measure.
pub fn check(scenario: &Arc<Scenario>) -> Result<()> {
    if scenario.gang().is_some() {
        refuse!("`calibrate` times tasks and their transfers, and a gang has none: its costs are the scenario's own");
    }
    cofail_workloads::of(scenario).on_daemons().map(drop)
}

/// The scenario with the times that `fleet` really takes.
pub fn calibrate(
    scenario: &Arc<Scenario>,
    fleet: &Choice,
    options: Options,
    progress: &dyn Progress,
) -> Result<NewScenario> {
    check(scenario)?;
    let Options { samples, seed, fidelity, consent } = options;
    consent.prepare(scenario, Programs::PolicyAndTasks)?;
    let speedup = scenario.has_real_work().then_some(Speedup::REAL_TIME);
    let experiment = Experiment { scenario: scenario.clone(), seed, speedup, fidelity, lenient: true };
    let testbed = Testbed::new(async || Fleet::start(fleet, scenario.nodes.len(), consent).await)?;
    let mut meter = Meter { testbed, experiment, progress };
    let services = services::fit(scenario, &meter.service_times(samples)?)?;
    let links = if scenario.nodes.len() > 1 { Some(Links::fit(&meter.transfers()?)) } else { None };
    // This stops the fleet.
    drop(meter);

    let mut edit = services::write(&services, Edit::of(scenario));
    let mut rows = vec![row!["", "in the scenario", "measured"]];
    rows.extend(services.iter().map(|service| service_row(scenario, service)));
    if let Some(links) = &links {
        edit = links.write(edit);
        rows.extend(link_rows(scenario, links));
    }
    let measured = Arc::new(edit.finish()?);

    consent.prepare(&measured, Programs::PolicyAndTasks)?;
    let before = baseline::of(&*cofail_workloads::of(scenario))?;
    let after = baseline::of(&*cofail_workloads::of(&measured))?;
    rows.push(row![
        format!("reliability by {}", after.name()),
        probability(before.prediction.reliability),
        probability(after.prediction.reliability)
    ]);
    let Link { per_task, latency } = measured.network.default;
    let json = json!({ "theory": after.theory(), "per_task": per_task, "latency": latency });
    Ok(NewScenario { file: file::text(&measured), findings: Answer { json, text: text::table(&rows) } })
}

fn service_row(scenario: &Scenario, service: &Service) -> Vec<String> {
    let stated = text::time(scenario.nodes[service.nodes[0]].service().mean());
    row![format!("service on {}", scenario.names(service.nodes.clone())), stated, write_law(&service.law)]
}

fn link_rows(scenario: &Scenario, links: &Links) -> Vec<Vec<String>> {
    let mut rows = vec![row!["links", in_words(scenario.network.default), in_words(links.common)]];
    for (&[a, b], &link) in links.own.iter().take(LINKS_SHOWN) {
        let label = format!("link between {}", scenario.names([a, b]));
        rows.push(row![label, in_words(scenario.network.link(a, b)), in_words(link)]);
    }
    rows.push(row!["jitter", "", write_law(&links.jitter)]);
    rows
}

fn in_words(link: Link) -> String {
    format!("{} a task + {}", text::time(link.per_task), text::time(link.latency))
}
