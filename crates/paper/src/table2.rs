//! Table 2: the testbed's system, by theory and emulated.

use anyhow::Result;
use cofail_model::scenario::Undelivered;
use cofail_report::page;
use cofail_text::row;
use maud::{Markup, html};

use crate::comparison::{NOISE, beside, compared};
use crate::published::{SMALL, TABLE_2, TESTBED_GAP};
use crate::range::Range;
use crate::study::{Cell, Study};
use crate::variation::{AWARE, UNAWARE, Variation};

/// Two policies under two rules, from each allocation.
pub const CASES: usize = 2 * 2 * SMALL.len();

/// The table under one rule for undelivered batches.
struct Half {
    table: Markup,
    /// For each allocation, the aware policy minus the unaware one.
    gains: Vec<f64>,
    /// The widest gap from the published theory.
    widest: f64,
}

pub fn compute(study: &mut Study) -> Result<Markup> {
    let stranded = half(study, Undelivered::Strand)?;
    let returned = half(study, Undelivered::Return)?;

    let gains = Range::of([stranded.gains, returned.gains].concat());
    let found = format!("It gains {}, over both rules.", gains.signed());
    study.claim("Table 2: the aware policy is better from every allocation.", gains.low > NOISE, found);
    Ok(html! {
        h2 { "Table 2: the testbed's system" }
        p {
            "The paper does not say what becomes of a batch whose receiver has died, so both rules are shown. Under \"strand\", \
             the policies come within " (format!("{:.3}", stranded.widest)) " of the published theory. The paper's own testbed was within "
            (TESTBED_GAP) " of that."
        }
        (stranded.table) (returned.table)
    })
}

fn half(study: &mut Study, rule: Undelivered) -> Result<Half> {
    let rule = Variation::Undelivered(rule);
    let mut rows = vec![row![
        "allocation",
        "policy",
        "published",
        "policy",
        "pairwise",
        "published, emulated",
        "policy, emulated"
    ]];
    let mut gains = Vec::new();
    let mut widest: f64 = 0.0;
    for ((label, start), published) in SMALL.into_iter().zip(TABLE_2) {
        let mut ours = Vec::new();
        for (variant, published) in [AWARE, UNAWARE].into_iter().zip(published) {
            let variations = [Variation::Start(start), Variation::Policy(variant.policy), rule];
            let mut case = study.case("table2", "testbed-20", &variations)?;
            study.optimise(&mut case)?;
            study.emulate(&mut case)?;
            let cell =
                Cell { published: Some(published.theory), published_emulated: Some(published.emulated), ..case.cell };

            let emulated = row![format!("{:.3}", published.emulated), beside(cell.emulated, published.emulated)];
            rows.push([row![label, variant.name], compared(&cell), emulated].concat());
            widest = widest.max((cell.ours - published.theory).abs());
            ours.push(cell.ours);
            study.cells.push(cell);
        }
        gains.push(ours[0] - ours[1]);
    }
    let table = html! { section { h3 { "undelivered = \"" (rule.value()) "\"" } (page::table(&rows)) } };
    Ok(Half { table, gains, widest })
}
