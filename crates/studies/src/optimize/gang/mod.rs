//! The best design for a gang, beside the scenario's own and Young and Daly's, and what its spares buy.

mod comparison;
mod findings;
mod notes;
mod tables;

use std::sync::Arc;

use anyhow::{Result, ensure};
use cofail_edit::{Edit, file};
use cofail_model::scenario::{Failures, Gang, Scenario};
use cofail_text::refuse;
use cofail_tuning::{JUDGING_STAGES, SEARCH_STAGES, SPARES_STAGES, Spares, search};
use comparison::Comparison;

use crate::answer::NewScenario;
use crate::progress::{Extent, Progress, Reason};

/// The scenario with the best design. If failures are `assumed` to be of some kind, it is the design for that kind.
pub fn best_design(
    scenario: &Arc<Scenario>,
    own: &Gang,
    effort: f64,
    assumed: Option<Failures>,
    progress: &dyn Progress,
) -> Result<NewScenario> {
    if assumed.is_some() && scenario.trace.is_some() {
        refuse!("--assume changes how hazards strike, and this scenario replays a trace instead; leave it off");
    }
    let workload = cofail_workloads::of(scenario);
    let searches = if assumed.is_some() { 2 } else { 1 };
    let total = searches * SEARCH_STAGES + JUDGING_STAGES + SPARES_STAGES;
    let reason = Reason {
        why: format!("it simulates {} for many designs", workload.size()),
        remedy: "lower --effort".to_owned(),
    };
    let bar = progress.begin(Extent::Share { label: "optimising", total }, Some(reason));
    let advance = || bar.advance(1);

    let found = search(scenario, own, effort, &advance);
    let mut comparison = Comparison::of(scenario, own, found, effort);
    bar.advance(JUDGING_STAGES);
    if let Some(failures) = assumed {
        let belief = Edit::of(scenario).failures(failures).finish()?;
        comparison.assume(&belief, search(&belief, own, effort, &advance).best);
    }

    let chosen = &comparison.chosen().design;
    let written = Arc::new(Edit::of(scenario).design(own, chosen).finish()?);
    ensure!(written.gang() == Some(chosen), "the design that was found does not read back from its scenario");
    let spares = Spares::of(&written, chosen, effort, &advance)?;
    drop(bar);

    crate::wording::warn(&*cofail_workloads::of(&written));
    Ok(NewScenario { file: file::text(&written), findings: findings::of(scenario, &comparison, &spares) })
}
