//! The paper's tables, and the share of tasks served.

use anyhow::Result;
use cofail_analysis::simulator::quick_estimate;
use cofail_model::scenario::balanced_makespan;
use cofail_report::page;
use cofail_text::{percent, row, time};
use maud::{Markup, html};

use super::published::{ByGroup, SMALL, SYSTEMS, System, TABLE_2, TESTBED_GAP};
use super::{Cell, Study, built_in, span};

/// Reliabilities this close count as about the same, and smaller gaps as no gap.
const ALIKE: f64 = 0.02;
const NOISE: f64 = 0.002;
/// A table is matched if no cell is further off than this, which is what the paper allows itself.
const MATCHED: f64 = 0.05;

/// A case's name in a table, its policy, and its failures.
type Variant = (&'static str, &'static str, &'static str);

const INDEPENDENT: Variant = ("independent", "speed", "independent");
const CORRELATED: Variant = ("correlated", "speed", "correlated");
const UNAWARE: Variant = ("unaware", "speed", "correlated");
const AWARE: Variant = ("aware", "cf-aware", "correlated");

fn settings(allocation: &str, group: usize, (_, kind, failures): Variant) -> Vec<String> {
    row![
        format!("allocation={allocation}"),
        format!("event=psrg-{}", group + 1),
        format!("policy.kind={kind}"),
        format!("failures={failures}")
    ]
}

fn beside(ours: Option<f64>, published: Option<f64>) -> String {
    ours.zip(published).map(|(ours, published)| format!("{ours:.3} ({:+.3})", ours - published)).unwrap_or_default()
}

fn compared(cell: &Cell) -> Vec<String> {
    row![
        format!("{:.3}", cell.published.unwrap_or(0.0)),
        beside(Some(cell.ours), cell.published),
        beside(cell.pairwise, cell.published)
    ]
}

/// One system's half of Table 1 or 3. Also returns, for each allocation and group, our value under both variants.
fn half(
    study: &mut Study,
    part: &'static str,
    system: &System,
    variants: [(Variant, &[ByGroup]); 2],
) -> Result<(Markup, Vec<[f64; 2]>)> {
    let columns = variants.map(|((name, ..), _)| row![format!("{name}: published"), "policy", "pairwise"]);
    let (mut rows, mut pairs) = (vec![[row!["allocation", "event"], columns.concat()].concat()], Vec::new());
    for (line, &(label, allocation)) in system.allocations.iter().enumerate() {
        for group in 0..4 {
            let (mut row, mut pair) = (row![label, format!("psrg-{}", group + 1)], [0.0; 2]);
            for (side, (variant, published)) in variants.into_iter().enumerate() {
                let mut case = study.case(part, system.scenario, &settings(allocation, group, variant))?;
                study.optimise(&mut case)?;
                (case.cell.published, pair[side]) = (Some(published[line][group]), case.cell.ours);
                row.extend(compared(&case.cell));
                study.cells.push(case.cell);
            }
            rows.push(row);
            pairs.push(pair);
        }
    }
    Ok((html! { section { h3 { (system.scenario) } (page::table(&rows)) } }, pairs))
}

fn gaps(pairs: &[[f64; 2]]) -> (f64, f64) {
    span(pairs.iter().map(|[first, second]| second - first))
}

/// Our values under two variants against the `published` ones, in a sentence.
fn how_it_matches(place: &str, ours: &[[f64; 2]], published: [&[ByGroup]; 2]) -> String {
    let [first, second] = published.map(<[ByGroup]>::concat);
    let theirs: Vec<f64> = first.into_iter().zip(second).flat_map(<[f64; 2]>::from).collect();
    let widest = span(ours.concat().iter().zip(&theirs).map(|(ours, theirs)| (ours - theirs).abs())).1;
    let ((least, most), (low, high)) = (span(ours.concat()), span(theirs));
    let verdict = if widest <= MATCHED { "match" } else { "do not match" };
    format!(
        "{place} the stated parameters {verdict} the table: they give {least:.3} to {most:.3} where the paper prints \
         {low:.3} to {high:.3}, and a cell is off by up to {widest:.3}."
    )
}

/// How long a system's job is exposed to failures, in a sentence or two.
fn exposure(system: &System) -> Result<String> {
    let scenario = built_in(system.scenario, &["event=none".to_owned()])?;
    let length = balanced_makespan(&scenario.nodes);
    let sooner = scenario.groups.iter().map(|group| group.probability * group.time.cdf(length)).sum::<f64>();
    let mut text = format!(
        "In perfect balance the job takes {}, and the event comes sooner in {:.0}% of the trials.",
        time(length),
        100.0 * sooner
    );
    let spared: Vec<f64> =
        scenario.nodes.iter().filter_map(|node| Some(1.0 - node.failure.as_ref()?.cdf(length))).collect();
    if !spared.is_empty() {
        let all = percent(spared.iter().product());
        text += &format!(
            " {} nodes fail by themselves, and all of them last that long in {all} of the trials.",
            spared.len()
        );
    }
    Ok(text)
}

pub fn first(study: &mut Study) -> Result<Markup> {
    let mut run = |system: &System| {
        half(study, "table1", system, [(INDEPENDENT, system.independent), (CORRELATED, system.correlated)])
    };
    let ((small_table, small), (grid_table, grid)) = (run(&SYSTEMS[0])?, run(&SYSTEMS[1])?);
    let (low, high) = gaps(&small);
    let found = format!("Correlated minus independent runs from {low:+.3} to {high:+.3}.");
    study.claim("Table 1: on 20 nodes, correlated failures never help.", high <= NOISE, found);
    let drop = span(small.iter().map(|[independent, correlated]| 1.0 - correlated / independent)).1;
    study.claim(
        "Table 1: on 20 nodes, they cost up to about 21%.",
        (drop - 0.21).abs() <= 0.05,
        format!("They cost up to {:.0}%.", 100.0 * drop),
    );
    let (low, high) = gaps(&small.iter().copied().step_by(4).collect::<Vec<_>>());
    let found = format!("The gap runs from {low:+.3} to {high:+.3}.");
    study.claim(
        "Table 1: under psrg-1, both kinds of failure are about as bad.",
        low.abs().max(high.abs()) <= ALIKE,
        found,
    );
    let ((low, high), best) = (gaps(&grid), span(grid.concat()).1);
    let found = format!("The gap runs from {low:+.3} to {high:+.3}, and no reliability exceeds {best:.3}.");
    study.claim("Table 1: on Grid'5000, correlated failures cost heavily.", high <= -0.1, found);
    let worst_groups = grid
        .chunks(4)
        .filter_map(|row| (0..4).min_by(|&a, &b| (row[a][1] - row[a][0]).total_cmp(&(row[b][1] - row[b][0]))));
    let worst_groups: Vec<String> = worst_groups.map(|group| format!("psrg-{}", group + 1)).collect();
    let costs = low < -NOISE;
    let found = match costs {
        true => format!("Under the two allocations it is {}.", worst_groups.join(" and ")),
        false => format!("No group costs more than {NOISE}."),
    };
    study.claim(
        "Table 1: on Grid'5000, psrg-1 costs the most.",
        costs && worst_groups.iter().all(|group| group == "psrg-1"),
        found,
    );
    Ok(html! {
        h2 { "Table 1: independent against correlated failures" }
        p {
            (how_it_matches("On 20 nodes", &small, [SYSTEMS[0].independent, SYSTEMS[0].correlated])) " " (exposure(&SYSTEMS[0])?)
            @if gaps(&small).1 > NOISE {
                " Correlation helps in some cells: with as many crashes on average, one shared crash time gives fewer \
                 chances to lose a trial than independent times do."
            }
        }
        (small_table)
        p { (how_it_matches("On Grid'5000", &grid, [SYSTEMS[1].independent, SYSTEMS[1].correlated])) " " (exposure(&SYSTEMS[1])?) }
        (grid_table)
    })
}

pub fn third(study: &mut Study) -> Result<Markup> {
    let mut run =
        |system: &System| half(study, "table3", system, [(UNAWARE, system.correlated), (AWARE, system.aware)]);
    let ((small_table, small), (grid_table, grid)) = (run(&SYSTEMS[0])?, run(&SYSTEMS[1])?);
    for (claim, pairs) in [
        ("Table 3: on 20 nodes, the aware policy gains considerably.", &small),
        ("Table 3: on Grid'5000, it does too.", &grid),
    ] {
        let ((low, high), mean) =
            (gaps(pairs), pairs.iter().map(|[unaware, aware]| aware - unaware).sum::<f64>() / pairs.len() as f64);
        study.claim(
            claim,
            mean > ALIKE && low > -ALIKE,
            format!("It gains {mean:+.3} on average, from {low:+.3} to {high:+.3}."),
        );
    }
    let small_match = how_it_matches("On 20 nodes", &small, [SYSTEMS[0].correlated, SYSTEMS[0].aware]);
    let grid_match = how_it_matches("On Grid'5000", &grid, [SYSTEMS[1].correlated, SYSTEMS[1].aware]);
    let mut against_independent = Vec::new();
    for (index, [_, aware]) in small.into_iter().enumerate() {
        let independent =
            study.case("table3", SYSTEMS[0].scenario, &settings(SMALL[index / 4].1, index % 4, INDEPENDENT))?;
        against_independent.push([independent.cell.ours, aware]);
    }
    let (low, high) = gaps(&against_independent);
    let found = format!("Aware minus independent runs from {low:+.3} to {high:+.3}.");
    study.claim("Table 3: on 20 nodes, awareness wins back what correlation cost.", low > -ALIKE, found);
    Ok(html! {
        h2 { "Table 3: the aware against the unaware policy" }
        p { "The systems are those of Table 1. " (small_match) " " (grid_match) }
        (small_table) (grid_table)
    })
}

pub fn second(study: &mut Study) -> Result<Markup> {
    let heading =
        row!["allocation", "policy", "published", "policy", "pairwise", "published, emulated", "policy, emulated"];
    let (mut tables, mut gains, mut widest) = (Vec::new(), Vec::new(), 0.0f64);
    for rule in ["strand", "return"] {
        let (mut rows, mut ours) = (vec![heading.clone()], Vec::new());
        for ((label, allocation), published) in SMALL.into_iter().zip(TABLE_2) {
            for ((name, kind, _), [theory, emulated]) in [AWARE, UNAWARE].into_iter().zip(published) {
                let settings = row![
                    format!("allocation={allocation}"),
                    format!("policy.kind={kind}"),
                    format!("network.undelivered={rule}")
                ];
                let mut case = study.case("table2", "testbed-20", &settings)?;
                study.optimise(&mut case)?;
                study.emulate(&mut case)?;
                let cell = Cell { published: Some(theory), published_emulated: Some(emulated), ..case.cell };
                rows.push(
                    [
                        row![label, name],
                        compared(&cell),
                        row![format!("{emulated:.3}"), beside(cell.emulated, Some(emulated))],
                    ]
                    .concat(),
                );
                widest = widest.max((cell.ours - theory).abs() * f64::from(rule == "strand"));
                ours.push(cell.ours);
                study.cells.push(cell);
            }
        }
        gains.extend(ours.chunks(2).map(|pair| pair[0] - pair[1]));
        tables.push(html! { section { h3 { "undelivered = \"" (rule) "\"" } (page::table(&rows)) } });
    }
    let (low, high) = span(gains);
    let found = format!("It gains from {low:+.3} to {high:+.3}, over both rules.");
    study.claim("Table 2: the aware policy is better from every allocation.", low > NOISE, found);
    Ok(html! {
        h2 { "Table 2: the testbed's system" }
        p {
            "The paper does not say what becomes of a batch whose receiver has died, so both rules are shown. Under \"strand\", \
             the policies come within " (format!("{widest:.3}")) " of the published theory. The paper's own testbed was within "
            (TESTBED_GAP) " of that."
        }
        @for table in tables { (table) }
    })
}

pub fn served(study: &mut Study) -> Result<Markup> {
    let (mut rows, mut pairs) =
        (vec![row!["allocation", "event", "independent", "correlated", "correlated, aware policy"]], Vec::new());
    for ((label, allocation), group) in
        SMALL.into_iter().flat_map(|allocation| (0..4).map(move |group| (allocation, group)))
    {
        let mut shares = Vec::new();
        for variant in [INDEPENDENT, CORRELATED, AWARE] {
            let case = study.case("served", SYSTEMS[0].scenario, &settings(allocation, group, variant))?;
            let ours = quick_estimate(&case.scenario).means.served.unwrap_or(0.0);
            study.cells.push(Cell { ours, ..case.cell });
            shares.push(ours);
        }
        pairs.push([shares[0], shares[1]]);
        rows.push([row![label, format!("psrg-{}", group + 1)], shares.into_iter().map(percent).collect()].concat());
    }
    let lower = pairs.iter().filter(|[independent, correlated]| correlated < independent).count();
    let found = format!("They do in {lower} of {} cases.", pairs.len());
    study.claim("Correlated failures lower the share of tasks served.", lower == pairs.len(), found);
    Ok(html! {
        h2 { "The share of tasks served" }
        p { "On simulated-20, by simulation. The paper's values are in an appendix that was not at hand." }
        section { (page::table(&rows)) }
    })
}
