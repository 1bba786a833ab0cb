//! The choices that the owner of a gang makes: its intervals, its peer offset and its order.

use cofail_model::scenario::{Checkpoint, Gang};
use cofail_model::{NodeId, Seconds};
use cofail_text::spelled_time;
use toml::{Table, Value};

use super::Edit;
use crate::values;

impl Edit<'_> {
    /// Writes the choices in which `new` differs from `old`, the scenario's gang. Both have the same kinds of checkpoint.
    pub fn design(self, old: &Gang, new: &Gang) -> Self {
        let mut edit = self.with_ranges();
        let listed = before_the_rest(&new.order);
        let order = edit.ranges_of(listed);
        let Some(gang) = table_in(&mut edit.top, "gang") else { return edit };

        for (key, before, after) in [("central", old.central, new.central), ("peer", old.peer, new.peer)] {
            if let Some(Checkpoint { every, .. }) = after.filter(|_| after != before) {
                set_interval(gang, key, every, new.work);
            }
        }
        if let Some(peer) = table_in(gang, "peer").filter(|_| new.offset != old.offset) {
            values::set(peer, "offset", new.offset as i64);
        }
        if new.order != old.order {
            if listed.is_empty() { values::remove(gang, "order") } else { values::set(gang, "order", order) }
        }
        edit
    }
}

fn set_interval(gang: &mut Table, kind: &str, every: Seconds, work: Seconds) {
    let as_the_work = values::get(gang, "work").filter(|_| every == work).cloned();
    if let Some(checkpoint) = table_in(gang, kind) {
        values::set(checkpoint, "every", as_the_work.unwrap_or_else(|| spelled_time(every).into()));
    }
}

fn table_in<'t>(table: &'t mut Table, key: &str) -> Option<&'t mut Table> {
    let key = values::spelling(table, key)?.to_owned();
    table.get_mut(&key).and_then(Value::as_table_mut)
}

/// The nodes that `gang.order` has to list. The rest follow in node order by themselves.
fn before_the_rest(order: &[NodeId]) -> &[NodeId] {
    let last_descent = order.windows(2).rposition(|pair| pair[0] > pair[1]);
    &order[..last_descent.map_or(0, |position| position + 1)]
}
