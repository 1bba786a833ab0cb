use std::sync::Arc;

use cofail_analysis::outcome::Outcome;
use cofail_analysis::simulator::outcomes;
use cofail_model::scenario::Scenario;

/// One task of 50 s, on a node that crashes every 100 s on average.
pub const LONE: &str = r#"
    tasks = 1
    recovery = "resubmit"
    nodes = [{ names = "a", service = { law = "fixed", mean = 50 } }]
    hazards = [{ name = "node", every = { law = "exponential", mean = 100 }, repair = { law = "fixed", mean = 20 } }]
"#;

pub fn parse(text: &str, settings: &[&str]) -> Arc<Scenario> {
    Arc::new(Scenario::parse("test", text, settings).unwrap())
}

pub fn restless(settings: &[&str]) -> Arc<Scenario> {
    Arc::new(Scenario::load("restless-8".as_ref(), settings).unwrap())
}

pub fn sample(scenario: &Arc<Scenario>, trials: u64) -> Vec<Outcome> {
    outcomes(scenario, 1, trials, |_| {}).collect()
}
