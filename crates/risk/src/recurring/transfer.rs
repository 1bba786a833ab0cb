//! A log's hazards on nodes that are not the log's.

use cofail_model::scenario::{Hazard, Member};

use super::estimate::{Fitted, with_mean};

/// What `nodes` neighbours would meet on average, anywhere among the `logged` nodes that `fitted` was learnt from.
///
/// Every node gets the hazard, in units of the same size, and as much more seldom as the log's nodes lack it. One that
/// strikes all of the log's nodes as one unit still has one unit.
pub fn spread_over(fitted: Fitted, logged: usize, nodes: usize) -> Fitted {
    let old = &fitted.hazard;
    let hit = old.members.iter().map(|member| member.hit).sum::<f64>() / old.members.len() as f64;
    let per = if old.per == logged && logged > 1 { nodes } else { old.per.min(nodes) };
    let members: Vec<Member> = (0..nodes).map(|node| Member { node, hit }).collect();

    let cycle = old.mean_cycle(old.unit(0)) * logged as f64 / old.members.len() as f64;
    let held = Member::some_is_hit(&members[..per]) * old.mean_hold().unwrap_or(0.0);
    let every = with_mean(&old.every, (cycle - held).max(old.every.mean() / 2.0));
    Fitted { hazard: Hazard { members, per, every, ..fitted.hazard }, ..fitted }
}
