//! Finds the keys of hazards that change nothing in a job of tasks. Its results would seem to allow for them otherwise.

use cofail_model::scenario::{Kind, Scenario};

pub fn warning(scenario: &Scenario) -> Option<String> {
    let policy_weighs_risk =
        matches!(scenario.policy.kind, Kind::Reliability | Kind::CfAware | Kind::Adaptive | Kind::External);
    if scenario.trace.is_some() && !scenario.hazards.is_empty() && !policy_weighs_risk {
        return Some(
            "The hazards change nothing, because the trace replaces them; set trace=none to use them.".to_owned(),
        );
    }
    let hazard = scenario.hazards.iter().find(|hazard| hazard.idle != 1.0)?;
    Some(format!("The `idle` of hazard `{}` changes nothing, because a job of tasks has no spares.", hazard.name))
}
