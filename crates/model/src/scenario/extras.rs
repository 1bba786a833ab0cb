//! The sections that tools write rather than people: `[trace]` and `[map]`.

use super::document::Result;
use super::field::Field;
use super::names::Names;
use crate::{NodeId, Seconds};

/// Recorded outages. A trial takes its crashes from a random moment on, and the record wraps round at its end.
#[derive(Debug)]
pub struct Trace {
    pub length: Seconds,
    /// For each node, the start and end of each outage, in order and without overlap.
    pub outages: Vec<Vec<[Seconds; 2]>>,
}

/// Where the nodes are. Only the report uses it.
#[derive(Debug)]
pub struct Map {
    /// Longitude and latitude.
    pub positions: Vec<Option<[f64; 2]>>,
    pub edges: Vec<[NodeId; 2]>,
}

impl Trace {
    /// How long after `time` the node next fails, and whether it is down at `time`.
    pub fn next_failure(&self, node: NodeId, time: Seconds) -> Option<(Seconds, bool)> {
        let outages = &self.outages[node];
        let next = outages.partition_point(|outage| outage[0] <= time);
        let start =
            outages.get(next).map(|outage| outage[0]).or(outages.first().map(|first| first[0] + self.length))?;
        Some((start - time, next > 0 && outages[next - 1][1] > time))
    }
}

fn pair<'a, T>(field: Field<'a>, read: impl Fn(Field<'a>) -> Result<T>) -> Result<[T; 2]> {
    field.items().map(read).collect::<Result<Vec<T>>>()?.try_into().map_err(|_| field.expected("a pair, as in [a, b]"))
}

pub(super) fn trace(field: Field, names: &Names) -> Result<Trace> {
    let table = field.table(&["length", "outages"])?;
    let length = table.require("length")?.positive_time()?;
    let history = |list: Field| {
        let mut end = 0.0;
        let outage = |item: Field| {
            let outage = pair(item, Field::time)?;
            if outage[0] < end || outage[1] < outage[0] || outage[1] > length {
                return Err(item.problem("outages must be in order, without overlap, and within `length`"));
            }
            end = outage[1];
            Ok(outage)
        };
        list.items().map(outage).collect::<Result<Vec<_>>>()
    };
    let outages = names.table(table.require("outages")?, history)?;
    Ok(Trace { length, outages: outages.into_iter().map(Option::unwrap_or_default).collect() })
}

pub(super) fn map(field: Field, names: &Names) -> Result<Map> {
    let table = field.table(&["positions", "edges"])?;
    let degrees = |number: Field| number.number("degrees from -180 to 180", |x| x.abs() <= 180.0);
    Ok(Map {
        positions: names.table(table.require("positions")?, |position| pair(position, degrees))?,
        edges: table.list("edges").map(|edge| pair(edge, |end| names.one(end))).collect::<Result<_>>()?,
    })
}
