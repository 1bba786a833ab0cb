//! Asks a policy outside the program, and checks its answer.
//!
//! The first failure is kept for `Scenario::check_policy`. From then on nothing is asked or moved, on any thread, and
//! every result is void.

use std::collections::BTreeMap;

use cofail_model::scenario::{External, Scenario};
use cofail_model::{Transfer, View};

pub fn transfers(scenario: &Scenario, policy: &External, view: View) -> Vec<Transfer> {
    if scenario.policy_failure.get().is_some() {
        return Vec::new();
    }
    ask(scenario, view).unwrap_or_else(|cause| {
        let node = &scenario.nodes[view.me].name;
        let failure = format!("{}, deciding for node {node} at {:.3} s, {cause}", policy.source, view.time);
        scenario.policy_failure.get_or_init(|| failure);
        Vec::new()
    })
}

fn ask(scenario: &Scenario, view: View) -> Result<Vec<Transfer>, String> {
    let advisor = scenario.advisor.get().ok_or("was never started")?;
    let answer = advisor.advise(scenario, view)?;
    check(scenario, view, answer).map_err(|why| format!("returned an impossible transfer: {why}"))
}

/// One batch for each receiver, in node order.
fn check(scenario: &Scenario, view: View, transfers: Vec<Transfer>) -> Result<Vec<Transfer>, String> {
    let total: u64 = transfers.iter().map(|transfer| u64::from(transfer.tasks)).sum();
    if total > view.waiting.into() {
        return Err(format!("{total} tasks in all, of {} that are waiting", view.waiting));
    }

    let mut batches = BTreeMap::new();
    for Transfer { to, tasks } in transfers.into_iter().filter(|transfer| transfer.tasks > 0) {
        let Some(receiver) = scenario.nodes.get(to) else {
            return Err(format!("there is no node at position {to}"));
        };
        if to == view.me {
            return Err("to the node itself".to_owned());
        }
        if view.dead.contains(&to) {
            return Err(format!("node {} is known to be dead", receiver.name));
        }
        *batches.entry(to).or_default() += tasks;
    }
    Ok(batches.into_iter().map(|(to, tasks)| Transfer { to, tasks }).collect())
}
