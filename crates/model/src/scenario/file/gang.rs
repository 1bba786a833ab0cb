//! Reads `[gang]`.

use cofail_document::{Field, Result, Table};
use cofail_text::count;

use super::names::Names;
use crate::party::NodeId;
use crate::scenario::gang::{Checkpoint, Gang, MAX_CHECKPOINTS};
use crate::scenario::spec::NodeSpec;
use crate::time::Seconds;

const ANY_COUNT: u64 = u32::MAX as u64;
const DEFAULT_STATE_BYTES: u64 = 256;
const MAX_STATE_MIB: u64 = 256;

pub fn read(field: Field, nodes: &[NodeSpec], names: &Names) -> Result<Gang> {
    let table = field.table(&["size", "work", "restart", "central", "peer", "state", "order"])?;
    let size = table.or("size", nodes.len(), |field| size(field, nodes.len()))?;
    let work = table.require("work")?.positive_time()?;
    let central = table.optional("central", |field| field.table(&["every", "cost", "restore"]))?;
    let peer = table.optional("peer", |field| field.table(&["every", "cost", "restore", "offset"]))?;
    let first = table.optional("order", |field| names.sequence(field, nodes))?.unwrap_or_default();
    Ok(Gang {
        size,
        work,
        restart: table.or("restart", 0.0, Field::time)?,
        central: central.map(|table| checkpoint(table, work)).transpose()?,
        peer: peer.map(|table| checkpoint(table, work)).transpose()?,
        offset: peer.map_or(Ok(1 % size), |table| offset(table, size))?,
        state: table.or("state", DEFAULT_STATE_BYTES, |field| field.bytes(MAX_STATE_MIB))?,
        order: followed_by_the_rest(first, nodes.len()),
    })
}

fn size(field: Field, nodes: usize) -> Result<usize> {
    let size = field.count(1, ANY_COUNT)?;
    if size > nodes as u64 {
        let cause = format!("a gang of {} is larger than its {}", count(size, "rank"), count(nodes as u64, "node"));
        return Err(field.problem(cause).help("each rank takes a node: lower `size`, or add nodes"));
    }
    Ok(size as usize)
}

fn checkpoint(table: Table, work: Seconds) -> Result<Checkpoint> {
    let kind = table.field.key;
    let Some(interval) = table.switched_on("every") else {
        let problem = table.field.problem(format!("the `{kind}` checkpoint has no interval: it lacks `every`"));
        return Err(problem.help(format!("add every = \"1h\", say, or write {kind} = \"none\"")));
    };
    let every = interval.positive_time()?;
    if work / every > MAX_CHECKPOINTS {
        let cause = format!("`every` is past the limit of {MAX_CHECKPOINTS:e} checkpoints in a job");
        return Err(interval.problem(cause).help("a bare number is in seconds"));
    }
    Ok(Checkpoint { every, cost: table.or("cost", 0.0, Field::time)?, restore: table.or("restore", 0.0, Field::time)? })
}

fn offset(peer: Table, size: usize) -> Result<usize> {
    let offset = peer.or("offset", 1, |field| field.count(1, ANY_COUNT))? as usize;
    if offset.is_multiple_of(size) {
        let ranks = count(size as u64, "rank");
        let cause = format!("with {ranks}, an `offset` of {offset} puts both copies of a checkpoint on one node");
        let advice = "use an offset that is not a multiple of `size`, or write peer = \"none\"";
        return Err(peer.get("offset").unwrap_or(peer.field).problem(cause).help(advice));
    }
    Ok(offset % size)
}

fn followed_by_the_rest(mut order: Vec<NodeId>, nodes: usize) -> Vec<NodeId> {
    let mut is_listed = vec![false; nodes];
    for &node in &order {
        is_listed[node] = true;
    }
    order.extend((0..nodes).filter(|&node| !is_listed[node]));
    order
}
