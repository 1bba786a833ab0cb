//! Finds out whether a policy leaves an excess where it is, and why. Its results would pass for the policy's otherwise.

use std::sync::Arc;
use std::time::{Duration, Instant};

use cofail_analysis::simulator::{Simulator, is_slow};
use cofail_edit::Edit;
use cofail_model::draws::Draws;
use cofail_model::scenario::Scenario;
use cofail_tasks::policy::{self, Kind, Rounding};
use cofail_text as text;
use cofail_text::count;

const PILOT_SEED: u64 = u64::MAX / 11;
const MOST_PILOTS: u64 = 50;
/// No further pilot starts after this long, so that the warning never holds a command up much.
const PILOT_TIME: Duration = Duration::from_millis(500);

/// The tasks that a policy moves.
struct Movement {
    tasks: u64,
    /// Where that depends on the draws: how many pilot trials were simulated. The tasks are those of the last.
    pilots: u64,
}

/// Something that may hold tasks back, and the change that lifts it.
struct Obstacle {
    applies: bool,
    lift: fn(Edit) -> Edit,
    advice: String,
}

pub fn warning(scenario: &Arc<Scenario>) -> Option<String> {
    let kind = scenario.policy.kind;
    if !kind.splits_excess() && opening_tasks(scenario) == 0 {
        return None;
    }
    let Movement { tasks, pilots } = movement(scenario);
    if tasks > 0 {
        return mostly_rounded_away(scenario, tasks);
    }
    let cause = cause(scenario)?;
    let evidence = match pilots {
        0 if scenario.policy.is_foreseeable() => String::new(),
        0 => " on the initial queues".to_owned(),
        _ => format!(" in {}", count(pilots, "simulated trial")),
    };
    Some(format!("The policy {} moves nothing{evidence}, although nodes have excess: {cause}.", kind.name()))
}

/// Lifts one obstacle after another, until tasks move. None if there is no whole task of excess to move.
fn cause(scenario: &Arc<Scenario>) -> Option<String> {
    let mut eased = scenario.clone();
    for obstacle in obstacles(scenario).into_iter().filter(|obstacle| obstacle.applies) {
        eased = Arc::new((obstacle.lift)(Edit::of(&eased)).finish().ok()?);
        if movement(&eased).tasks > 0 {
            return Some(obstacle.advice);
        }
    }
    let has_excess = policy::greatest_excess(scenario) > 1.0 - 1e-6;
    has_excess.then(|| "any receiver would take longer over one more task than the senders do".to_owned())
}

fn obstacles(scenario: &Scenario) -> [Obstacle; 5] {
    let policy = &scenario.policy;
    [
        Obstacle {
            applies: policy.kind.splits_excess() && policy.rounding == Rounding::Each,
            lift: |edit| edit.rounding(Rounding::Total),
            advice: "each batch is rounded down to 0; set policy.rounding=total".to_owned(),
        },
        Obstacle {
            applies: policy.kind.splits_excess() && policy.fraction < 1.0,
            lift: |edit| edit.fraction(1.0),
            advice: format!("a policy.fraction of {} leaves less than a task to send", policy.fraction),
        },
        Obstacle {
            applies: policy.kind == Kind::Adaptive,
            lift: |edit| edit.instant_network(),
            advice: "every batch would travel longer than its tasks take at home".to_owned(),
        },
        Obstacle {
            applies: policy.kind.splits_excess() && policy.at > 0.0,
            lift: |edit| edit.policy_lead(0.0).latency(0.0).links(&[]),
            advice:
                "its queue reports are missing or too old; set policy.lead below policy.at, and just above the latency"
                    .to_owned(),
        },
        Obstacle {
            applies: policy.at > 0.0,
            lift: |edit| edit.policy_at(0.0),
            advice: format!("it would at the start, but {} is too late; lower policy.at", text::time(policy.at)),
        },
    ]
}

fn mostly_rounded_away(scenario: &Scenario, moved: u64) -> Option<String> {
    if scenario.policy.rounding == Rounding::Total || !scenario.policy.is_foreseeable() {
        return None;
    }
    let excess = opening_tasks(&Edit::of(scenario).rounding(Rounding::Total).finish().ok()?);
    (2 * moved < excess).then(|| {
        format!(
            "The policy {} moves only {} of an excess of {excess}: each batch is rounded down; set policy.rounding=total.",
            scenario.policy.kind.name(),
            count(moved, "task"),
        )
    })
}

/// The tasks that the policy would send on the initial queues.
pub fn opening_tasks(scenario: &Scenario) -> u64 {
    let batches = (0..scenario.nodes.len()).flat_map(|node| policy::opening(scenario, node));
    batches.map(|batch| u64::from(batch.tasks)).sum()
}

fn movement(scenario: &Arc<Scenario>) -> Movement {
    // Where a trial would take many seconds, the initial queues have to stand in for it.
    let needs_no_pilot = scenario.policy.is_foreseeable() || (scenario.policy.repeats() && is_slow(scenario));
    let tasks = if needs_no_pilot || scenario.policy.at == 0.0 { opening_tasks(scenario) } else { 0 };
    let mut movement = Movement { tasks, pilots: 0 };
    let simulator = Simulator::new(scenario);
    let started = Instant::now();
    while movement.tasks == 0 && !needs_no_pilot {
        movement.tasks = simulator.trial(Draws::new(PILOT_SEED, movement.pilots)).moved;
        movement.pilots += 1;
        if movement.pilots == MOST_PILOTS || started.elapsed() > PILOT_TIME {
            break;
        }
    }
    movement
}
