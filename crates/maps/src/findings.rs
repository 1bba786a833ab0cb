//! What a reader took from a map, so that the user can check it.

use std::collections::BTreeMap;

use cofail_text::list;

const CASES_IN_A_WARNING: usize = 4;

#[derive(Clone, Debug, Default)]
pub struct Findings {
    pub format: &'static str,
    /// Each role, such as "latency", with the attribute that plays it.
    pub attributes: Vec<(&'static str, String)>,
    /// Where the latencies come from, and their unit.
    pub latencies: Option<String>,
    /// How many edges were used, or leaf switches.
    pub kept: u64,
    /// How many were not, by what they are.
    pub left_out: BTreeMap<&'static str, u64>,
    /// One for each rule that had to be applied, and each guess.
    pub warnings: Vec<String>,
}

impl Findings {
    /// Says nothing if there are no `cases`.
    pub(crate) fn warn(&mut self, what: &str, cases: &[String], rule: &str) {
        if !cases.is_empty() {
            self.warnings.push(format!("{what} ({}): {}. {rule}", cases.len(), list(cases, CASES_IN_A_WARNING)));
        }
    }

    pub(crate) fn leave_out(&mut self, what: &'static str, count: usize) {
        if count > 0 {
            *self.left_out.entry(what).or_default() += count as u64;
        }
    }
}
