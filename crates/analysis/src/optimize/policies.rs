//! The policies that a search starts from, and that its plan has to beat.

use cofail_edit::Edit;
use cofail_model::scenario::{Scenario, ScenarioError};
use cofail_tasks::policy::Kind;

use crate::theory::does_not_cover;

/// The built-in policies that theory covers.
pub const POLICIES: [Kind; 4] = [Kind::None, Kind::Speed, Kind::Reliability, Kind::CfAware];

/// The scenario with `kind` as its policy, run once.
pub fn one_shot(scenario: &Scenario, kind: Kind) -> Result<Scenario, ScenarioError> {
    let mut edit = Edit::of(scenario);
    if scenario.policy.repeats() {
        edit = edit.policy_once();
    }
    edit.policy_kind(kind).finish()
}

/// The kind whose split the pairwise method tunes: the scenario's own, unless that has no split to start from.
pub fn starting_kind(scenario: &Scenario) -> Kind {
    match scenario.policy.kind {
        Kind::None | Kind::Adaptive | Kind::External => Kind::Speed,
        own => own,
    }
}

/// The scenario's own kind, if theory covers it and it is not the starting kind already.
pub fn other_own_kind(scenario: &Scenario) -> Option<Kind> {
    let own = scenario.policy.kind;
    (does_not_cover(scenario).is_none() && own != starting_kind(scenario)).then_some(own)
}
