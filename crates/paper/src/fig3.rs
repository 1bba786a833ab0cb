//! Fig. 3: theory against the testbed.

use anyhow::Result;
use cofail_report::canvas::{AMBER, LEAF, SEA};
use cofail_report::page;
use cofail_report::plot::{Mark, Plot, Point};
use cofail_text::{count, row};
use maud::{Markup, html};

use crate::fig2::FRACTIONS;
use crate::published::TESTBED_GAP;
use crate::range::Range;
use crate::study::{Cell, Study};
use crate::variation::{AWARE, INDEPENDENT, UNAWARE, Variant, Variation};

const EMULATED_FRACTIONS: [f64; 6] = [0.0, 0.2, 0.4, 0.6, 0.8, 1.0];
const VARIANTS: usize = 3;
pub const RUNS: usize = VARIANTS * EMULATED_FRACTIONS.len();
pub const CASES: usize = RUNS + VARIANTS * FRACTIONS.len();

/// One variant's line, and its points on the testbed.
struct Series {
    name: &'static str,
    theory: Vec<Point>,
    runs: Vec<Run>,
}

struct Run {
    fraction: f64,
    theory: f64,
    emulated: f64,
    ci95: [f64; 2],
    twins: f64,
}

pub fn compute(study: &mut Study) -> Result<Markup> {
    let all: [Series; VARIANTS] = [series(study, AWARE)?, series(study, UNAWARE)?, series(study, INDEPENDENT)?];
    let [aware, unaware, _] = &all;
    let trials = count(study.settings.trials, "trial");
    judge_testbed(study, &all, &trials);
    judge_cost_of_unawareness(study, aware, unaware);

    let mut plot = Plot::new("fraction of the excess moved", "reliability");
    let mut rows = vec![row!["case", "fraction", "theory", "emulated", "from theory", "from twins"]];
    for (series, colour) in all.iter().zip([LEAF, AMBER, SEA]) {
        let dots = series.runs.iter().map(|run| ((run.fraction, run.emulated), run.ci95)).collect();
        plot = plot.with(series.name, colour, Mark::Line(series.theory.clone())).with("", colour, Mark::Dots(dots));
        rows.extend(series.runs.iter().map(|run| run_row(series.name, run)));
    }
    let caption = format!("testbed-20. Lines are theory; points are {trials} on real daemons, with 95% intervals.");
    let figure = study.page.figure("fig3", "Reliability against the fraction moved", &caption, plot.svg()?)?;
    Ok(html! {
        h2 { "Fig. 3: theory against the testbed" }
        div.pair { (figure) section { (page::table(&rows)) } }
    })
}

fn series(study: &mut Study, variant: Variant) -> Result<Series> {
    let fixed = variant.variations();
    let mut runs = Vec::new();
    for fraction in EMULATED_FRACTIONS {
        let mut case = study.case("fig3", "testbed-20", &[&fixed[..], &[Variation::Fraction(fraction)]].concat())?;
        let ci95 = study.emulate(&mut case)?;
        if let Cell { ours: theory, emulated: Some(emulated), twins: Some(twins), .. } = case.cell {
            runs.push(Run { fraction, theory, emulated, ci95, twins });
            study.cells.push(case.cell);
        }
    }
    let theory = study.curve("fig3-line", "testbed-20", &fixed, Variation::Fraction, &FRACTIONS)?;
    Ok(Series { name: variant.name, theory, runs })
}

fn judge_testbed(study: &mut Study, all: &[Series], trials: &str) {
    let runs = || all.iter().flat_map(|series| &series.runs);
    let from_theory = runs().map(|run| (run.emulated - run.theory).abs()).fold(0.0, f64::max);
    let from_twins = runs().map(|run| (run.emulated - run.twins).abs()).fold(0.0, f64::max);
    let found =
        format!("With {trials} a point it is within {from_theory:.4}, and within {from_twins:.4} of the twins.");
    study.claim("Fig. 3: the testbed stays within 0.04 of theory.", from_theory <= TESTBED_GAP, found);
}

fn judge_cost_of_unawareness(study: &mut Study, aware: &Series, unaware: &Series) {
    let pairs = aware.theory.iter().zip(&unaware.theory);
    let costs: Vec<f64> = pairs.map(|((_, aware), (_, unaware))| 1.0 - unaware / aware).collect();
    let last = costs[costs.len() - 1];
    let most = Range::of(costs).high;
    let found = format!("It costs up to {:.0}%, and {:.0}% at fraction 1.", 100.0 * most, 100.0 * last);
    study.claim("Fig. 3: ignoring correlation costs up to about 22%.", (most - 0.22).abs() <= 0.05, found.clone());
    study.claim("Fig. 3: that cost is largest where the most tasks move.", last >= most - 0.01, found);
}

fn run_row(name: &str, &Run { fraction, theory, emulated, twins, .. }: &Run) -> Vec<String> {
    let [from_theory, from_twins] = [emulated - theory, emulated - twins].map(|gap| format!("{gap:+.4}"));
    row![name, fraction, format!("{theory:.4}"), format!("{emulated:.4}"), from_theory, from_twins]
}
