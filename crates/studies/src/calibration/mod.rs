//! Measures a live fleet, and writes what it finds into a scenario.
//!
//! Each measurement is an ordinary run of a derived scenario in which nothing fails, and is read off its timelines.

mod links;
mod services;

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use cofail_fleet::{Choice, Consent, Fleet, Programs};
use cofail_model::scenario::{Link, Scenario, write_law};
use cofail_model::{NodeId, Seconds};
use cofail_testbed::{Ending, Event, Experiment, Fidelity, Interrupted, Span, SpanKind, Testbed};
use cofail_text::{self as text, row};
pub use links::Links;
use links::Transfer;
use serde_json::json;
pub use services::Entry;

use crate::answer::{Answer, NewScenario};
use crate::baseline;
use crate::progress::{Extent, Progress};
use crate::wording::probability;

const BATCH_SIZES: [u32; 3] = [1, 4, 12];
/// Links are sampled more often in a small fleet, until there are about this many transfers of each size.
const TRANSFERS: u64 = 400;
const LEAST_TRANSFERS_A_LINK: u64 = 8;

pub struct Calibration {
    pub scenario: Scenario,
    pub entries: Vec<Entry>,
    /// None for a single node.
    pub links: Option<Links>,
}

pub struct Options {
    /// How many service times to measure on each node.
    pub samples: u64,
    pub seed: u64,
    pub fidelity: Fidelity,
    pub consent: Consent,
}

/// The scenario with the times that `fleet` really takes.
pub fn calibrate(
    scenario: &Arc<Scenario>,
    fleet: &Choice,
    options: Options,
    progress: &dyn Progress,
) -> Result<NewScenario> {
    let Options { samples, seed, fidelity, consent } = options;
    consent.prepare(scenario, Programs::PolicyAndTasks)?;
    let speedup = scenario.has_real_work().then_some(1.0);
    let experiment = Experiment { scenario: scenario.clone(), seed, speedup, fidelity, lenient: true };
    let mut testbed = Testbed::new(async || Fleet::start(fleet, scenario.nodes.len(), consent).await)?;
    let Calibration { scenario: measured, entries, links } =
        measure_fleet(&mut testbed, &experiment, samples, progress)?;
    drop(testbed);

    let mut rows = vec![row!["", "in the scenario", "measured"]];
    for entry in &entries {
        let before = text::time(scenario.nodes[entry.nodes[0]].service.mean());
        rows.push(row![format!("service on {}", scenario.names(entry.nodes.clone())), before, write_law(&entry.law)]);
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
    consent.prepare(&measured, Programs::PolicyAndTasks)?;
    let (before, after) =
        (baseline::of(&*cofail_workloads::of(scenario))?, baseline::of(&*cofail_workloads::of(&measured))?);
    rows.push(row![
        format!("reliability by {}", after.name()),
        probability(before.prediction.reliability),
        probability(after.prediction.reliability)
    ]);
    let Link { per_task, latency } = measured.network.default;
    let object = json!({ "theory": after.theory(), "per_task": per_task, "latency": latency });
    Ok(NewScenario { file: measured.text().to_owned(), findings: Answer { json: object, text: text::table(&rows) } })
}

/// Takes `samples` service times from each node, and transfers of each batch size over each link.
fn measure_fleet(
    testbed: &mut Testbed,
    base: &Experiment,
    samples: u64,
    progress: &dyn Progress,
) -> Result<Calibration> {
    let scenario = &base.scenario;
    let count = scenario.nodes.len();
    let calm = scenario.without_failures()?.with(&["policy={}"])?;
    let mut measure = |what: &str, settings: &[String], trials: u64, kind: SpanKind| -> Result<Vec<Span>> {
        let experiment = Experiment { scenario: Arc::new(calm.with(settings)?), ..base.clone() };
        let (bar, mut spans) = (progress.begin(Extent::counted(what, trials), None), Vec::new());
        let mut done = 0;
        let ending = testbed.run(&experiment, Some(0..trials), |news| {
            for item in news {
                match item {
                    Event::Trial(_, timeline) => {
                        spans.extend(timeline.spans.into_iter().filter(|span| span.kind() == kind));
                        bar.advance(1);
                        done += 1;
                    }
                    Event::Outlook(outlook) => {
                        let (seconds, reason) = outlook.forecast(trials - done, 1, "lower --samples");
                        progress.forecast(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX), &reason);
                    }
                    Event::Invalid { .. } | Event::Incident(_) | Event::Remark(_) => {}
                }
            }
            Ok(())
        })?;
        if ending == Ending::Interrupted { Err(Interrupted.into()) } else { Ok(spans) }
    };
    let duration = |span: &Span| Seconds::from(span.until - span.from);

    let mut service_times = vec![Vec::new(); count];
    for span in
        measure("tasks a node", &[format!("tasks={count}"), "allocation=uniform".into()], samples, SpanKind::Service)?
    {
        service_times[span.node as NodeId].push(duration(&span));
    }
    let entries = services::fit(scenario, &service_times)?;

    let pairs = (count * (count - 1) / 2) as u64;
    let mut transfers = Vec::new();
    for size in BATCH_SIZES.into_iter().filter(|_| pairs > 0) {
        let trials = (TRANSFERS / pairs).max(LEAST_TRANSFERS_A_LINK);
        for span in measure(&format!("batches of {size} a link"), &exchange(scenario, size), trials, SpanKind::Batch)? {
            let (a, b) = (span.node as NodeId, span.peer as NodeId);
            transfers.push(Transfer { link: (a.min(b), a.max(b)), tasks: span.tasks.into(), time: duration(&span) });
        }
    }
    let links = (pairs > 0).then(|| Links::fit(&transfers));

    let mut settings = vec![services::setting(scenario, &entries)];
    settings.extend(links.iter().flat_map(|links| links.settings(scenario)));
    Ok(Calibration { scenario: scenario.with(&settings)?, entries, links })
}

/// Settings under which each pair of nodes exchanges one batch of `size`, and its tasks take no time to speak of.
fn exchange(scenario: &Scenario, size: u32) -> Vec<String> {
    let count = scenario.nodes.len();
    let name = |node: NodeId| crate::rewrite::name(scenario, node);
    // Alternating the direction gives every node about as much to send.
    let pairs: Vec<_> =
        (0..count).flat_map(|a| (0..a).map(move |b| if (a + b) % 2 == 0 { (a, b) } else { (b, a) })).collect();
    let share = |node| format!("{}={}", name(node), pairs.iter().filter(|pair| pair.0 == node).count() as u32 * size);
    let transfer = |&(from, to): &(NodeId, NodeId)| format!("{{from={}, to={}, tasks={size}}}", name(from), name(to));
    let quickest = scenario.nodes.iter().map(|node| node.service.mean()).fold(f64::MAX, f64::min);
    vec![
        "nodes.*.work=none".to_owned(),
        format!("tasks={}", pairs.len() as u32 * size),
        format!("allocation={{{}}}", (0..count).map(share).collect::<Vec<_>>().join(",")),
        format!("nodes.*.service={{law=\"fixed\", mean={:e}}}", (quickest / f64::from(size) / count as f64).max(1e-12)),
        format!("policy={{kind=\"plan\", transfers=[{}]}}", pairs.iter().map(transfer).collect::<Vec<_>>().join(",")),
    ]
}
