//! A scenario by simulation, in words and as a report.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use cofail_model::scenario::Scenario;
use cofail_report::page::Page;
use cofail_report::simulation::{self, Headline, System};
use cofail_stats::{Estimate, Means, Theory};
use cofail_text::{count, grouped, refuse, table};
use cofail_workloads::{Findings, Illustrated, Illustration, Simulation, Workload};
use maud::Markup;
use serde_json::json;

use crate::answer::Answer;
use crate::progress::{Bar, Extent, Progress, Reason};
use crate::wording::{self, warn};

const SUMMARY_FILE: &str = "summary.json";

pub struct SimulateOptions {
    pub seed: u64,
    pub trials: u64,
    /// None for all cores.
    pub threads: Option<usize>,
    /// Where to write a report. Without it, nothing is written.
    pub out: Option<PathBuf>,
}

/// A simulation that has ended.
struct Simulated<'a> {
    scenario: &'a Arc<Scenario>,
    workload: &'a dyn Workload,
    options: &'a SimulateOptions,
    estimate: Estimate<Means>,
}

/// An external policy must have been connected.
pub fn simulate(scenario: &Arc<Scenario>, options: SimulateOptions, progress: &dyn Progress) -> Result<Answer> {
    let SimulateOptions { seed, trials, threads, .. } = options;
    let workload = &*cofail_workloads::of(scenario);
    warn(workload);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build()?;

    let Some(directory) = &options.out else {
        let bar = begin(workload, trials, progress);
        let estimate = pool.install(|| {
            workload.simulate(Simulation { seed, trials, progress: &|done| bar.advance(done), on_outcome: &mut |_| {} })
        })?;
        drop(bar);
        return Ok(Simulated { scenario, workload, options: &options, estimate }.answer(None));
    };

    claim(directory, scenario)?;
    let page = Page::new(directory);
    let bar = begin(workload, trials, progress);
    let illustration = Illustration { seed, trials, progress: &|done| bar.advance(done), page: &page };
    let Illustrated { estimate, figures } = pool.install(|| workload.illustrate(illustration))?;
    drop(bar);
    let theory = pool.install(|| theory(workload, progress));

    let simulated = Simulated { scenario, workload, options: &options, estimate };
    let report = simulated.write_report(page, figures, theory.as_ref())?;
    let mut answer = simulated.answer(Some(&report));
    answer.json["theory"] = json!(theory);
    answer.json["directory"] = json!(directory.to_string_lossy());
    answer.json["report"] = json!(report.to_string_lossy());
    cofail_store::write_file(&directory.join(SUMMARY_FILE), &format!("{:#}\n", answer.json))?;
    Ok(answer)
}

fn begin(workload: &dyn Workload, trials: u64, progress: &dyn Progress) -> Box<dyn Bar> {
    let reason = Reason {
        why: format!("it simulates {} of {}", count(trials, "trial"), workload.size()),
        remedy: "lower --trials: a quarter of them gives an interval twice as wide".to_owned(),
    };
    progress.begin(Extent::counted("trials", trials), Some(reason))
}

/// Makes the directory, unless the report would replace anything in it.
fn claim(directory: &Path, scenario: &Scenario) -> Result<()> {
    for name in ["report.html", SUMMARY_FILE, "figures"] {
        if directory.join(name).symlink_metadata().is_ok() {
            refuse!("{} already holds {name}; choose another directory", directory.display());
        }
    }
    cofail_store::fresh_directory(Some(directory.to_owned()), &scenario.name).map(drop)
}

fn theory(workload: &dyn Workload, progress: &dyn Progress) -> Option<Theory> {
    let _bar = progress.begin(Extent::Unknown { label: "theory" }, None);
    workload.beyond_theory().is_none().then(|| workload.predict())
}

impl Simulated<'_> {
    fn answer(&self, report: Option<&Path>) -> Answer {
        let findings = self.workload.findings(&self.estimate, None, None);
        if let Some(warning) = &findings.warning {
            tracing::warn!("{warning}");
        }
        let mut tables = vec![table(&self.headline_rows(&findings, None))];
        tables.extend(findings.tables.iter().map(|rows| table(rows)));

        let mut lines = self.workload.remarks(&self.estimate.means);
        lines.extend(self.early_stop());
        match report {
            Some(path) => lines.push(format!("Report: {}", path.display())),
            None if findings.headline.is_some() => lines.push("--out DIR writes a report with figures.".to_owned()),
            None => {}
        }
        let title = wording::title(self.scenario);
        let text = format!("{title}\n\n{}\n{}\n{}", tables.join("\n"), self.method(), lines.join("\n"));
        Answer { json: json!({ "simulated": self.estimate }), text }
    }

    fn write_report(&self, page: Page, figures: Markup, theory: Option<&Theory>) -> Result<PathBuf> {
        let findings = self.workload.findings(&self.estimate, None, theory);
        let warnings = self.workload.warning().into_iter().chain(findings.warning.clone());
        let warnings = warnings.map(|warning| format!("Warning: {}.", warning.trim_end_matches('.')));
        let cautions: Vec<String> = findings.gaps.iter().cloned().chain(self.early_stop()).collect();
        let remarks = self.workload.remarks(&self.estimate.means);

        let mut sentences = vec![self.method()];
        sentences.extend(remarks.into_iter().filter(|remark| !cautions.contains(remark)));
        sentences.extend(self.workload.beyond_theory().map(|what| format!("Theory does not cover {what}.")));
        if let Some(assumptions) = theory.and_then(|theory| theory.assumes.as_ref()) {
            sentences.push(format!("On theory: {assumptions}"));
        }
        let headline = Headline {
            outline: self.workload.outline(),
            cautions: cautions.into_iter().chain(warnings).collect(),
            rows: self.headline_rows(&findings, theory),
            sentences,
        };
        let details = self.workload.details();
        let system = System { node_rows: &details.node_rows, sentences: &details.sentences };
        simulation::write(page, self.scenario, &headline, figures, system)
    }

    fn headline_rows(&self, findings: &Findings, theory: Option<&Theory>) -> Vec<Vec<String>> {
        if let Some(rows) = &findings.headline {
            return rows.clone();
        }
        let measures = self.workload.measures();
        let mut rows = vec![wording::heading(measures)];
        rows.extend(theory.and_then(Theory::prediction).map(|theory| wording::prediction_row("theory", theory)));
        rows.push(wording::estimate_row("simulated", &self.estimate, measures));
        rows
    }

    fn method(&self) -> String {
        format!("{}, seed {}.", count(self.estimate.trials, "trial"), self.options.seed)
    }

    fn early_stop(&self) -> Option<String> {
        (self.estimate.trials < self.options.trials).then(|| {
            format!(
                "Only {} of the {} ran, because cut trials take long and further ones would give no mean either.",
                grouped(self.estimate.trials),
                count(self.options.trials, "trial"),
            )
        })
    }
}
