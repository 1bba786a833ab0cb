//! Reads `[network]`.

use std::collections::HashMap;

use cofail_document::{Field, Result, Table};

use super::laws;
use super::names::Names;
use crate::law::Family;
use crate::party::NodeId;
use crate::scenario::network::{Link, Network, Undelivered};

const UNDELIVERED: [(&str, Undelivered); 2] = [("return", Undelivered::Return), ("strand", Undelivered::Strand)];

pub fn read(field: Field, names: &Names) -> Result<Network> {
    let table = field.table(&["per_task", "latency", "jitter", "undelivered", "links"])?;
    let default = link(table, Link { per_task: 0.0, latency: 0.0 })?;
    Ok(Network {
        default,
        links: links(table, default, names)?,
        jitter: table.optional("jitter", laws::jitter)?.unwrap_or(Family::Fixed(1.0).into()),
        undelivered: table.or("undelivered", Undelivered::Return, |field| field.choice(&UNDELIVERED))?,
    })
}

fn link(table: Table, default: Link) -> Result<Link> {
    Ok(Link {
        per_task: table.or("per_task", default.per_task, Field::time)?,
        latency: table.or("latency", default.latency, Field::time)?,
    })
}

fn links(network: Table, default: Link, names: &Names) -> Result<HashMap<(NodeId, NodeId), Link>> {
    let mut links = HashMap::new();
    for entry in network.list("links") {
        let entry = entry.table(&["between", "per_task", "latency"])?;
        let between = entry.require("between")?;
        let [a, b] = names.set(between)?[..] else {
            return Err(between.problem("`between` must name two nodes").help("for example between = [\"a\", \"b\"]"));
        };
        if links.insert((a, b), link(entry, default)?).is_some() {
            let cause = format!("duplicate link between `{}` and `{}`", names.name(a), names.name(b));
            return Err(between.problem(cause).help("one entry covers both directions"));
        }
    }
    Ok(links)
}
