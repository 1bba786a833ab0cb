//! Reads the sections that tools write rather than people: `[trace]` and `[map]`.

use cofail_document::{Field, Result};

use super::names::Names;
use crate::scenario::spec::Map;
use crate::scenario::trace::Trace;
use crate::time::Seconds;

pub fn trace(field: Field, names: &Names) -> Result<Trace> {
    let table = field.table(&["length", "outages", "detect", "repairs"])?;
    let length = table.require("length")?.positive_time()?;
    let by_node = names.table(table.require("outages")?, |list| outages(list, length))?;
    Ok(Trace {
        length,
        outages: by_node.into_iter().map(Option::unwrap_or_default).collect(),
        detect: table.or("detect", 0.0, Field::time)?,
        repairs: table.or("repairs", false, Field::flag)?,
    })
}

fn outages(list: Field, length: Seconds) -> Result<Vec<[Seconds; 2]>> {
    let mut outages = Vec::new();
    let mut last_end = 0.0;
    for item in list.items() {
        let [start, end] = pair(item, Field::time)?;
        if start < last_end || end < start || end > length {
            return Err(item.problem("outages must be in order, without overlap, and within `length`"));
        }
        last_end = end;
        outages.push([start, end]);
    }
    Ok(outages)
}

pub fn map(field: Field, names: &Names) -> Result<Map> {
    let table = field.table(&["positions", "edges"])?;
    Ok(Map {
        positions: names.table(table.require("positions")?, |position| pair(position, degrees))?,
        edges: table.list("edges").map(|edge| pair(edge, |end| names.one(end))).collect::<Result<_>>()?,
    })
}

fn degrees(field: Field) -> Result<f64> {
    field.number("degrees from -180 to 180", |degrees| degrees.abs() <= 180.0)
}

fn pair<'a, T>(field: Field<'a>, read: impl Fn(Field<'a>) -> Result<T>) -> Result<[T; 2]> {
    let items: Vec<T> = field.items().map(read).collect::<Result<_>>()?;
    items.try_into().map_err(|_| field.expected("a pair, as in [a, b]"))
}
