//! What the tables share: our values beside the published ones, for two variants of each allocation and event.

use anyhow::Result;
use cofail_report::page;
use cofail_text::row;
use maud::{Markup, html};

use crate::published::{ByGroup, GROUPS, System};
use crate::range::Range;
use crate::study::{Cell, Study};
use crate::variation::{Start, Variant, Variation, group_name};

/// Reliabilities this close count as about the same, and smaller gaps as no gap.
pub const ALIKE: f64 = 0.02;
pub const NOISE: f64 = 0.002;
/// A table is matched if no cell is further off than this, which is what the paper allows itself.
const MATCHED: f64 = 0.05;

/// One line of a table.
#[derive(Clone, Copy)]
pub struct Line {
    /// The paper's name for the allocation.
    pub label: &'static str,
    pub start: Start,
    pub group: usize,
}

/// A variant, and the paper's values for it.
pub struct Column {
    pub variant: Variant,
    pub published: &'static [ByGroup],
}

/// One system's half of Table 1 or 3.
pub struct Comparison {
    pub table: Markup,
    /// For each line, our values in the two columns.
    pub ours: Vec<[f64; 2]>,
    published: Vec<[f64; 2]>,
}

impl Line {
    /// Each allocation under each event, in the paper's order.
    pub fn all(system: &System) -> impl Iterator<Item = Self> {
        system.allocations.iter().flat_map(|&(label, start)| (0..GROUPS).map(move |group| Self { label, start, group }))
    }

    pub const fn count(system: &System) -> usize {
        system.allocations.len() * GROUPS
    }

    pub fn under(self, variant: Variant) -> Vec<Variation> {
        [[Variation::Start(self.start), Variation::Event(self.group)], variant.variations()].concat()
    }

    pub fn first_cells(self) -> Vec<String> {
        row![self.label, group_name(self.group)]
    }
}

impl Comparison {
    pub fn compute(study: &mut Study, part: &'static str, system: &System, columns: [Column; 2]) -> Result<Self> {
        let mut heading = row!["allocation", "event"];
        for column in &columns {
            heading.extend(row![format!("{}: published", column.variant.name), "policy", "pairwise"]);
        }

        let mut rows = vec![heading];
        let mut ours = Vec::new();
        let mut published = Vec::new();
        for (index, line) in Line::all(system).enumerate() {
            let theirs = columns.each_ref().map(|column| column.published.as_flattened()[index]);
            let mut row = line.first_cells();
            let mut values = [0.0; 2];
            for (side, column) in columns.iter().enumerate() {
                let mut case = study.case(part, system.scenario, &line.under(column.variant))?;
                study.optimise(&mut case)?;
                case.cell.published = Some(theirs[side]);
                values[side] = case.cell.ours;
                row.extend(compared(&case.cell));
                study.cells.push(case.cell);
            }
            rows.push(row);
            ours.push(values);
            published.push(theirs);
        }
        Ok(Self { table: html! { section { h3 { (system.scenario) } (page::table(&rows)) } }, ours, published })
    }

    /// For each line, the second column minus the first.
    pub fn gaps(&self) -> Vec<f64> {
        self.ours.iter().map(|[first, second]| second - first).collect()
    }

    /// Our values against the published ones, in a sentence that begins with `place`.
    pub fn how_it_matches(&self, place: &str) -> String {
        let cells = self.ours.as_flattened().iter().zip(self.published.as_flattened());
        let widest = Range::of(cells.map(|(ours, theirs)| (ours - theirs).abs())).high;
        let verdict = if widest <= MATCHED { "match" } else { "do not match" };
        let ours = Range::of(self.ours.concat());
        let theirs = Range::of(self.published.concat());
        format!(
            "{place} the stated parameters {verdict} the table: they give {:.3} to {:.3} where the paper prints \
             {:.3} to {:.3}, and a cell is off by up to {widest:.3}.",
            ours.low, ours.high, theirs.low, theirs.high
        )
    }
}

/// The published value, and beside it those of the policy and of the pairwise method.
pub fn compared(cell: &Cell) -> Vec<String> {
    let published = cell.published.unwrap_or(0.0);
    row![format!("{published:.3}"), beside(Some(cell.ours), published), beside(cell.pairwise, published)]
}

/// Our value, if we have one, and how far it is from the published one.
pub fn beside(ours: Option<f64>, published: f64) -> String {
    ours.map(|ours| format!("{ours:.3} ({:+.3})", ours - published)).unwrap_or_default()
}
