//! Which of a gang's means go into tables and sweeps, and the words around their plots.

use cofail_gang::simulator::Parts;
use cofail_text as text;

use crate::interface::{Breakdown, Measure, Scoring, Trend};

pub const MEASURES: [Measure; 3] = [MAKESPAN, GOODPUT, INTERRUPTIONS];
pub const SCORING: Scoring = Scoring { score: GOODPUT, minor: &[SERVED], breakdowns: &[TIME, QUANTILES] };

const MAKESPAN: Measure = Measure {
    key: "makespan",
    show: text::time,
    trend: Some(Trend {
        title: "Makespan",
        axis: "makespan",
        caption: "The mean over successful trials.",
        needs_unit: true,
        depends_on_deadline: true,
    }),
};

const GOODPUT: Measure = Measure {
    key: "goodput",
    show: text::percent,
    trend: Some(Trend {
        title: "Goodput",
        axis: "goodput",
        caption: "The work, over the mean makespan without a deadline.",
        needs_unit: false,
        depends_on_deadline: false,
    }),
};

const INTERRUPTIONS: Measure = Measure {
    key: "interruptions",
    show: text::number,
    trend: Some(Trend {
        title: "Interruptions",
        axis: "interruptions",
        caption: "The mean number of strikes that stop the job, up to any deadline.",
        needs_unit: false,
        depends_on_deadline: true,
    }),
};

const SERVED: Measure = Measure {
    key: "served",
    show: text::percent,
    trend: Some(Trend {
        title: "Work saved",
        axis: "served",
        caption: "The mean share of the work that is done or checkpointed when a trial ends.",
        needs_unit: false,
        depends_on_deadline: true,
    }),
};

const TIME: Breakdown = Breakdown {
    key: "time",
    parts: &Parts::<()>::NAMES,
    unplotted: Some("useful"),
    trend: Trend {
        title: "Where the time goes",
        axis: "time",
        caption: "What the makespan of a successful trial has beside useful work.",
        needs_unit: true,
        depends_on_deadline: true,
    },
};

const QUANTILES: Breakdown = Breakdown {
    key: "makespan_quantiles",
    parts: &["p50", "p90", "p99"],
    unplotted: None,
    trend: Trend {
        title: "Quantiles of the makespan",
        axis: "makespan",
        caption: "The times by which 50%, 90% and 99% of the successful trials end.",
        needs_unit: true,
        depends_on_deadline: true,
    },
};
