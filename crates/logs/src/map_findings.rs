//! Says what `init --topology` took from its file.

use cofail_input::Understood;
use cofail_maps::Network;
use cofail_report::Account;
use cofail_text::{count, grouped};
use serde_json::json;

use crate::input;

/// The JSON has `understood` and `warnings`.
pub fn account(network: &Network) -> Account {
    let (findings, nodes, kept) = match network {
        Network::Graph(map) => (&map.findings, map.sites.len(), count(map.findings.kept, "edge")),
        Network::Switches(fabric) => {
            let groups = count(fabric.findings.kept, "risk group");
            (&fabric.findings, fabric.nodes.len(), format!("{groups}, one for each leaf switch or block"))
        }
    };
    let mut account = Account::default();
    let understood = Understood {
        format: findings.format.to_owned(),
        columns: findings.attributes.clone(),
        time_unit: findings.latencies.clone(),
        nodes: Some(nodes as u64),
        ..Understood::default()
    };
    input::tell(&mut account, &understood);

    // A map has no rows, so its edges or switches are counted in their place.
    account.say(&format!("Kept {kept}."));
    for (what, &number) in &findings.left_out {
        account.say(&format!("Left out: {what} ({}).", grouped(number)));
    }
    for warning in &findings.warnings {
        input::note(&mut account, warning);
    }
    let mut understood = account.json["understood"].take();
    understood["rows_kept"] = findings.kept.into();
    understood["rows_left_out"] = json!(findings.left_out);
    account.json = json!({ "understood": understood, "warnings": findings.warnings });
    account
}
