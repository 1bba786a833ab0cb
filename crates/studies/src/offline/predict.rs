//! A scenario by theory.

use std::sync::Arc;

use anyhow::Result;
use cofail_model::scenario::Scenario;
use cofail_stats::Theory;
use cofail_text::{or_dash, row, table};
use cofail_workloads::Measure;
use serde_json::json;

use crate::answer::Answer;
use crate::baseline;
use crate::progress::Progress;
use crate::wording::{self, warn};

pub fn predict(scenario: &Arc<Scenario>, progress: &dyn Progress) -> Result<Answer> {
    let workload = cofail_workloads::of(scenario);
    baseline::need_theory(&*workload, "use `cofail simulate`")?;
    warn(&*workload);

    let theory = baseline::announced_theory(&*workload, progress);
    let text = format!("{}\n\n{}", wording::title(scenario), in_words(&theory, workload.measures()));
    Ok(Answer { json: json!({ "theory": theory }), text })
}

fn in_words(theory: &Theory, measures: &[Measure]) -> String {
    let means: Vec<_> =
        measures.iter().filter_map(|measure| Some((measure, theory.means.number(measure.key)?))).collect();
    if let (Some(prediction), []) = (theory.prediction(), means.as_slice()) {
        return table(&[wording::heading(&[]), wording::prediction_row("theory", prediction)]);
    }

    let mut heading = row!["", "reliability"];
    let mut cells = row!["theory", or_dash(theory.reliability, wording::probability)];
    for (measure, mean) in means {
        heading.push(measure.key.to_owned());
        cells.push((measure.show)(mean));
    }
    let standing = match &theory.assumes {
        Some(assumes) => format!("This is an approximation. {assumes}"),
        None => "This is exact.".to_owned(),
    };
    let mut text = format!("{}\n{standing}\n", table(&[heading, cells]));
    if theory.reliability != Some(1.0) {
        text += "`cofail simulate` gives the chance of meeting the deadline. Its goodput compares with this one, but its \
                 makespan is over the trials that meet the deadline, and its interruptions stop there.\n";
    }
    text
}
