//! A change whose key and value are the user's own words.

use std::fmt;

use cofail_model::scenario::{Scenario, ScenarioError};

/// A key and a value as `--set` reads them. Code that knows what it changes uses `Edit` instead.
#[derive(Clone, Copy, Debug)]
pub struct Setting<'a> {
    /// A path such as `policy.kind` or `nodes.*.service.mean`.
    pub key: &'a str,
    pub value: &'a str,
}

impl Setting<'_> {
    /// `scenario` with `settings` applied in order. An error quotes the setting at fault.
    pub fn apply_all(settings: &[Self], scenario: &Scenario) -> Result<Scenario, ScenarioError> {
        let spelled: Vec<String> = settings.iter().map(Self::to_string).collect();
        scenario.with(&spelled)
    }
}

impl fmt::Display for Setting<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}={}", self.key, self.value)
    }
}
