//! A scenario by theory.

use std::sync::Arc;

use anyhow::Result;
use cofail_model::scenario::Scenario;
use cofail_text::table;
use serde_json::json;

use crate::answer::Answer;
use crate::baseline;
use crate::progress::Progress;
use crate::wording::{self, warn};

pub fn predict(scenario: &Arc<Scenario>, progress: &dyn Progress) -> Result<Answer> {
    let workload = cofail_workloads::of(scenario);
    baseline::need_theory(&*workload, "use `cofail simulate`")?;
    warn(&*workload);

    let theory = baseline::announced(&*workload, progress)?.prediction;
    let table = table(&[wording::heading(&[]), wording::prediction_row("theory", theory)]);
    Ok(Answer { json: json!({ "theory": theory }), text: format!("{}\n\n{table}", wording::title(scenario)) })
}
