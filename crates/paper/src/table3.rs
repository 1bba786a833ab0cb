//! Table 3: the aware against the unaware policy.

use anyhow::Result;
use maud::{Markup, html};

use crate::comparison::{ALIKE, Column, Comparison, Line};
use crate::published::{GRID_5000, System, TWENTY_NODES};
use crate::range::Range;
use crate::study::Study;
use crate::variation::{AWARE, INDEPENDENT, UNAWARE};

/// On 20 nodes each line is also computed under independent failures.
pub const CASES: usize = 3 * Line::count(&TWENTY_NODES) + 2 * Line::count(&GRID_5000);

pub fn compute(study: &mut Study) -> Result<Markup> {
    let small = compare(study, &TWENTY_NODES)?;
    let grid = compare(study, &GRID_5000)?;
    judge_gain(study, "Table 3: on 20 nodes, the aware policy gains considerably.", &small);
    judge_gain(study, "Table 3: on Grid'5000, it does too.", &grid);
    judge_against_independent(study, &small)?;
    Ok(html! {
        h2 { "Table 3: the aware against the unaware policy" }
        p {
            "The systems are those of Table 1. "
            (small.how_it_matches("On 20 nodes")) " " (grid.how_it_matches("On Grid'5000"))
        }
        (small.table) (grid.table)
    })
}

fn compare(study: &mut Study, system: &System) -> Result<Comparison> {
    let unaware = Column { variant: UNAWARE, published: system.correlated };
    let aware = Column { variant: AWARE, published: system.aware };
    Comparison::compute(study, "table3", system, [unaware, aware])
}

fn judge_gain(study: &mut Study, claim: &'static str, comparison: &Comparison) {
    let gains = comparison.gaps();
    let mean = gains.iter().sum::<f64>() / gains.len() as f64;
    let gains = Range::of(gains);
    let found = format!("It gains {mean:+.3} on average, {}.", gains.signed());
    study.claim(claim, mean > ALIKE && gains.low > -ALIKE, found);
}

fn judge_against_independent(study: &mut Study, small: &Comparison) -> Result<()> {
    let mut gaps = Vec::new();
    for (line, [_, aware]) in Line::all(&TWENTY_NODES).zip(&small.ours) {
        let independent = study.case("table3", TWENTY_NODES.scenario, &line.under(INDEPENDENT))?;
        gaps.push(aware - independent.cell.ours);
    }
    let gaps = Range::of(gaps);
    let found = format!("Aware minus independent runs {}.", gaps.signed());
    study.claim("Table 3: on 20 nodes, awareness wins back what correlation cost.", gaps.low > -ALIKE, found);
    Ok(())
}
