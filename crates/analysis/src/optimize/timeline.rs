//! When one node finishes under a plan at time 0, approximately (docs/model.md, "The optimiser's score").

use cofail_model::law::Law;
use cofail_model::{NodeId, Seconds};

use super::sum_table::{SumTable, Weighted};
use super::tables::Tables;

/// Shortens a time just enough that a crash which ties with it does not count as before it.
const JUST_BEFORE: f64 = 1.0 - 1e-9;
/// Only so many of the latest batches are given a chance to break the deadline alone.
const DEADLINE_BATCHES: usize = 4;
/// Only so many of the latest batches count towards the makespan.
const MAKESPAN_BATCHES: usize = 8;

/// A batch on its way to the node.
#[derive(Clone, Copy)]
pub struct Incoming {
    /// The mean of eq. (M1).
    pub arrival: Seconds,
    pub tasks: u32,
}

/// The batch that attains the inner maximum of eq. (M13): its arrival, plus all that comes with or after it, ends last.
#[derive(Clone, Copy)]
struct Critical {
    /// Its position among the batches.
    index: usize,
    /// Its own tasks, and those of the later batches.
    tasks_from_here: u32,
    end: Seconds,
}

pub struct Timeline<'a> {
    tables: &'a Tables<'a>,
    sums: &'a SumTable<'a>,
    /// All the tasks that the node serves.
    load: u32,
    /// The latest first.
    batches: &'a [Incoming],
    critical: Option<Critical>,
    /// The finishing time if every time were its mean, eq. (M13).
    pub finish: Seconds,
    /// A short, a middling and a long finishing time.
    finishes: [Weighted; 3],
}

impl<'a> Timeline<'a> {
    /// `load` must not be 0, and the latest of `batches` must be first.
    pub fn new(tables: &'a Tables<'a>, node: NodeId, load: u32, batches: &'a [Incoming]) -> Self {
        let sums = &*tables.sums[node];
        let critical = critical_batch(batches, sums);

        let busy = sums.mean_of(load);
        let finish = critical.map_or(busy, |critical| critical.end.max(busy));
        let idle = finish - busy;
        let finishes = sums.quadrature(load).map(|busy| Weighted { value: idle + busy.value, ..busy });

        Self { tables, sums, load, batches, critical, finish, finishes }
    }

    /// The chance that a time from `law` comes before the node finishes.
    pub fn chance_before_finish(&self, law: &Law) -> f64 {
        self.finishes.iter().map(|finish| finish.weight * law.cdf(finish.value * JUST_BEFORE)).sum()
    }

    /// The chance that the node meets the deadline: D(j) in eq. (M14).
    pub fn chance_on_time(&self) -> f64 {
        let Some(deadline) = self.tables.scenario.deadline else { return 1.0 };
        let if_never_idle = self.sums.cdf(self.load, deadline);
        match self.critical {
            Some(critical) => {
                self.critical_on_time(critical, deadline, if_never_idle) * self.others_on_time(critical, deadline)
            }
            None => if_never_idle,
        }
    }

    /// The chance that the critical batch and those after it are served by the deadline, averaged over its jitter.
    fn critical_on_time(&self, critical: Critical, deadline: Seconds, if_never_idle: f64) -> f64 {
        let batch = self.batches[critical.index];
        let later_batches = &self.batches[..critical.index];
        // However late it is, the batches that should have followed it still have to be served.
        let later_on_time = self.sums.cdf(critical.tasks_from_here - batch.tasks, deadline - batch.arrival);

        let mut average = 0.0;
        for jitter in &self.tables.jitters {
            let arrival = batch.arrival * jitter.value;
            let still_later = later_batches.iter().take_while(|later| later.arrival >= arrival);
            let tasks = batch.tasks + still_later.map(|later| later.tasks).sum::<u32>();

            let mut chance = self.sums.cdf(tasks, deadline - arrival).min(if_never_idle);
            if jitter.value > 1.0 {
                chance = chance.min(later_on_time);
            }
            average += jitter.weight * chance;
        }
        average
    }

    /// The chance that no other batch is so late that it breaks the deadline alone.
    fn others_on_time(&self, critical: Critical, deadline: Seconds) -> f64 {
        let mut chance = 1.0;
        for (index, batch) in self.batches.iter().enumerate().take(DEADLINE_BATCHES) {
            if index != critical.index && batch.arrival > 0.0 {
                let latest_arrival = deadline - self.sums.mean_of(batch.tasks);
                chance *= self.tables.scenario.network.jitter.cdf(latest_arrival / batch.arrival);
            }
        }
        chance
    }

    /// The times at which the latest batches, and the node as a whole, end if they are slow. The makespan is a maximum
    /// over many nodes and batches, so it is these that decide it.
    pub fn slow_ends(&self) -> impl Iterator<Item = Seconds> {
        let jitter = self.tables.slow_jitter();
        let latest = self.batches.iter().take(MAKESPAN_BATCHES);
        let batch_ends = latest.map(move |batch| batch.arrival * jitter + self.sums.mean_of(batch.tasks));
        let [_, _, long] = self.finishes;
        batch_ends.chain([long.value.max(self.finish)])
    }
}

/// `batches` are the latest first. Of several that end together, the earliest is critical.
fn critical_batch(batches: &[Incoming], sums: &SumTable) -> Option<Critical> {
    let mut critical: Option<Critical> = None;
    let mut tasks_from_here = 0;
    for (index, batch) in batches.iter().enumerate() {
        tasks_from_here += batch.tasks;
        let end = batch.arrival + sums.mean_of(tasks_from_here);
        if critical.is_none_or(|so_far| end >= so_far.end) {
            critical = Some(Critical { index, tasks_from_here, end });
        }
    }
    critical
}
