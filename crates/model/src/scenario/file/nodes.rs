//! Reads `[[nodes]]`.

use std::sync::Arc;

use cofail_document::{Field, Result};

use super::laws;
use super::names::Names;
use crate::scenario::spec::{NodeSpec, Work};

/// A number in a scenario passes through a float, which holds this one exactly.
const MAX_LOOP_ROUNDS: u64 = 1 << 50;

/// The nodes have no tasks yet. Their names go into `names`.
pub fn read(list: Field, names: &mut Names, needs_service: bool) -> Result<Vec<NodeSpec>> {
    let mut nodes = Vec::new();
    for (position, entry) in list.items().enumerate() {
        let entry = entry.table(&["names", "class", "service", "failure", "work"])?;
        let class = entry.get("class").map(Field::name).transpose()?;
        let service = if needs_service { Some(entry.require("service")?) } else { entry.switched_on("service") };
        let service = service.map(laws::service).transpose()?.map(Arc::new);
        let work = entry.optional("work", work)?.map(Arc::new);
        let failure = entry.optional("failure", laws::failure)?.map(Arc::new);
        nodes.extend(names.define(entry.require("names")?)?.iter().map(|name| NodeSpec {
            name: name.clone(),
            entry: position,
            class: class.clone(),
            service: service.clone(),
            failure: failure.clone(),
            work: work.clone(),
            tasks: 0..0,
        }));
    }
    if nodes.is_empty() {
        return Err(list.problem("the scenario has no nodes").help("add a [[nodes]] entry"));
    }
    Ok(nodes)
}

fn work(field: Field) -> Result<Work> {
    let table = field.table(&["kernel", "command"])?;
    match (table.get("kernel"), table.get("command")) {
        (Some(rounds), None) => Ok(Work::CpuLoop(rounds.count(1, MAX_LOOP_ROUNDS)?)),
        (None, Some(command)) => Ok(Work::Command(command.words()?)),
        _ => Err(field
            .problem("`work` needs either `kernel` or `command`")
            .help("for example work = { command = [\"./task\"] }")),
    }
}
