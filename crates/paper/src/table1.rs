//! Table 1: independent against correlated failures.

use anyhow::Result;
use cofail_edit::Edit;
use cofail_model::scenario::balanced_makespan;
use cofail_text::{percent, time};
use maud::{Markup, html};

use crate::comparison::{ALIKE, Column, Comparison, Line, NOISE};
use crate::published::{GRID_5000, GROUPS, System, TWENTY_NODES};
use crate::range::Range;
use crate::study::{Study, built_in};
use crate::variation::{CORRELATED, INDEPENDENT, group_name};

pub const CASES: usize = 2 * (Line::count(&TWENTY_NODES) + Line::count(&GRID_5000));

pub fn compute(study: &mut Study) -> Result<Markup> {
    let small = compare(study, &TWENTY_NODES)?;
    let grid = compare(study, &GRID_5000)?;
    judge_twenty_nodes(study, &small);
    judge_grid(study, &grid);
    Ok(html! {
        h2 { "Table 1: independent against correlated failures" }
        p {
            (small.how_it_matches("On 20 nodes")) " " (exposure(&TWENTY_NODES)?)
            @if Range::of(small.gaps()).high > NOISE {
                " Correlation helps in some cells: with as many crashes on average, one shared crash time gives fewer \
                 chances to lose a trial than independent times do."
            }
        }
        (small.table)
        p { (grid.how_it_matches("On Grid'5000")) " " (exposure(&GRID_5000)?) }
        (grid.table)
    })
}

fn compare(study: &mut Study, system: &System) -> Result<Comparison> {
    let independent = Column { variant: INDEPENDENT, published: system.independent };
    let correlated = Column { variant: CORRELATED, published: system.correlated };
    Comparison::compute(study, "table1", system, [independent, correlated])
}

fn judge_twenty_nodes(study: &mut Study, small: &Comparison) {
    let gaps = Range::of(small.gaps());
    let found = format!("Correlated minus independent runs {}.", gaps.signed());
    study.claim("Table 1: on 20 nodes, correlated failures never help.", gaps.high <= NOISE, found);

    let cost = Range::of(small.ours.iter().map(|[independent, correlated]| 1.0 - correlated / independent)).high;
    let found = format!("They cost up to {:.0}%.", 100.0 * cost);
    study.claim("Table 1: on 20 nodes, they cost up to about 21%.", (cost - 0.21).abs() <= 0.05, found);

    let under_first = Range::of(small.gaps().into_iter().step_by(GROUPS));
    let are_alike = under_first.low.abs().max(under_first.high.abs()) <= ALIKE;
    let found = format!("The gap runs {}.", under_first.signed());
    study.claim("Table 1: under psrg-1, both kinds of failure are about as bad.", are_alike, found);
}

fn judge_grid(study: &mut Study, grid: &Comparison) {
    let gaps = Range::of(grid.gaps());
    let best = Range::of(grid.ours.concat()).high;
    let found = format!("The gap runs {}, and no reliability exceeds {best:.3}.", gaps.signed());
    study.claim("Table 1: on Grid'5000, correlated failures cost heavily.", gaps.high <= -0.1, found);

    let costliest: Vec<String> = grid.gaps().chunks(GROUPS).filter_map(position_of_least).map(group_name).collect();
    let any_costs = gaps.low < -NOISE;
    let found = if any_costs {
        format!("Under the two allocations it is {}.", costliest.join(" and "))
    } else {
        format!("No group costs more than {NOISE}.")
    };
    let holds = any_costs && costliest.iter().all(|group| group == "psrg-1");
    study.claim("Table 1: on Grid'5000, psrg-1 costs the most.", holds, found);
}

fn position_of_least(values: &[f64]) -> Option<usize> {
    (0..values.len()).min_by(|&a, &b| values[a].total_cmp(&values[b]))
}

/// How long a system's job is exposed to failures, in a sentence or two.
fn exposure(system: &System) -> Result<String> {
    let scenario = Edit::of(&built_in(system.scenario)?).event(None).finish()?;
    let length = balanced_makespan(&scenario.nodes);
    let sooner = scenario.groups.iter().map(|group| group.probability * group.time.cdf(length)).sum::<f64>();
    let mut text = format!(
        "In perfect balance the job takes {}, and the event comes sooner in {:.0}% of the trials.",
        time(length),
        100.0 * sooner
    );

    let own_laws = scenario.nodes.iter().filter_map(|node| node.failure.as_ref());
    let spared: Vec<f64> = own_laws.map(|law| 1.0 - law.cdf(length)).collect();
    if !spared.is_empty() {
        let nodes = spared.len();
        let all = percent(spared.iter().product());
        text += &format!(" {nodes} nodes fail by themselves, and all of them last that long in {all} of the trials.");
    }
    Ok(text)
}
