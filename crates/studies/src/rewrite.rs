//! Parts of a scenario as TOML values, for the commands that write one.

use cofail_model::NodeId;
use cofail_model::law::Law;
use cofail_model::scenario::{Scenario, Work, toml_string, write_law};

pub fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(", "))
}

pub fn table(entries: impl IntoIterator<Item = String>) -> String {
    format!("{{ {} }}", entries.into_iter().collect::<Vec<_>>().join(", "))
}

pub fn name(scenario: &Scenario, node: NodeId) -> String {
    toml_string(&scenario.nodes[node].name)
}

/// A setting that gives each node the service and failure law from `laws`, and keeps everything else.
pub fn nodes<'a>(scenario: &Scenario, laws: impl Fn(NodeId) -> (&'a Law, Option<&'a Law>)) -> String {
    let entry = |nodes: &[NodeId]| {
        let (service, failure) = laws(nodes[0]);
        let keys = [
            Some(format!("names = {}", list(nodes.iter().map(|&node| name(scenario, node))))),
            scenario.nodes[nodes[0]].class.as_deref().map(|class| format!("class = {}", toml_string(class))),
            Some(format!("service = {}", write_law(service))),
            scenario.nodes[nodes[0]].work.as_deref().map(|work| match work {
                Work::Kernel(rounds) => format!("work = {{ kernel = {rounds} }}"),
                Work::Command(words) => {
                    format!("work = {{ command = {} }}", list(words.iter().map(|word| toml_string(word))))
                }
            }),
            failure.map(|law| format!("failure = {}", write_law(law))),
        ];
        table(keys.into_iter().flatten())
    };
    let entries = scenario.entries();
    format!("nodes={}", list(entries.iter().flat_map(|nodes| nodes.chunk_by(|&a, &b| laws(a) == laws(b))).map(entry)))
}
