//! Fig. 2: reliability against the fraction moved, and against the time of the reallocation.
//!
//! The paper's text gives the axes and a few values, but not the points. It defines the figure's allocation as the fast
//! nodes, and says of it that it is the standard ones. Both are drawn, and the claims are judged on the standard ones.

use anyhow::Result;
use cofail_report::canvas::{AMBER, SEA};
use cofail_report::plot::{Mark, Plot, Point};
use maud::{Markup, html};

use crate::comparison::ALIKE;
use crate::range::Range;
use crate::study::Study;
use crate::variation::{CORRELATED, INDEPENDENT, Start, Variant, Variation};

pub const FRACTIONS: [f64; 12] = [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1.0];
const TIMES: [f64; 8] = [0.0, 50.0, 100.0, 200.0, 400.0, 800.0, 1600.0, 3200.0];

/// Two kinds of failures, from two allocations.
const CURVES: usize = 2 * 2;
pub const FRACTION_CASES: usize = CURVES * FRACTIONS.len();
pub const TIME_CASES: usize = CURVES * TIMES.len();

/// What one half of the figure varies.
struct Axis {
    part: &'static str,
    label: &'static str,
    varied: fn(f64) -> Variation,
    values: &'static [f64],
}

/// One half of the figure, from one allocation.
struct Panel {
    figure: Markup,
    independent: Vec<Point>,
    correlated: Vec<Point>,
}

pub fn by_fraction(study: &mut Study) -> Result<Markup> {
    let label = "fraction of the excess moved";
    let axis = Axis { part: "fig2a", label, varied: Variation::Fraction, values: &FRACTIONS };
    let [standard, fast] = axis.panels(study)?;

    let (independent_at, independent_best) = highest(&standard.independent);
    let (correlated_at, correlated_best) = highest(&standard.correlated);
    let found = format!(
        "The best is {independent_best:.3} at {independent_at} when independent, and {correlated_best:.3} at \
         {correlated_at} when correlated."
    );
    let holds = [independent_at, correlated_at].iter().all(|at| (0.85..1.0).contains(at));
    study.claim("Fig. 2a: it is best to move 90 to 95% of the excess.", holds, found);

    let pairs = standard.independent.iter().zip(&standard.correlated);
    let costs = Range::of(pairs.map(|((_, independent), (_, correlated))| 100.0 * (1.0 - correlated / independent)));
    let found = format!("It costs {:.0} to {:.0}%.", costs.low, costs.high);
    study.claim(
        "Fig. 2a: correlation costs 5 to 25% at every fraction.",
        costs.low >= 5.0 && costs.high <= 25.0,
        found,
    );
    Ok(html! {
        h2 { "Fig. 2a: the fraction moved" }
        p {
            "The paper reports 0.812 at 0.95 when independent, and 0.653 at 0.90 when correlated. It defines this figure's \
             allocation as the fast nodes, and describes it as the standard ones. Both are drawn; claims are judged on the second."
        }
        div.pair { (standard.figure) (fast.figure) }
    })
}

pub fn by_time(study: &mut Study) -> Result<Markup> {
    let axis = Axis { part: "fig2b", label: "time of the reallocation (s)", varied: Variation::At, values: &TIMES };
    let [standard, fast] = axis.panels(study)?;

    let independent = rise(&standard.independent);
    let correlated = rise(&standard.correlated);
    let found = format!(
        "Waiting 3,200 s changes it by {independent:+.3} when independent, and {correlated:+.3} when correlated."
    );
    let holds = independent.max(correlated) < -ALIKE;
    study.claim("Fig. 2b: a long delay lowers reliability under both kinds of failure.", holds, found);
    Ok(html! { h2 { "Fig. 2b: the time of the reallocation" } div.pair { (standard.figure) (fast.figure) } })
}

impl Axis {
    fn panels(&self, study: &mut Study) -> Result<[Panel; 2]> {
        Ok([self.panel(study, Start::OnStandardNodes, "standard")?, self.panel(study, Start::OnFastNodes, "fast")?])
    }

    fn panel(&self, study: &mut Study, start: Start, nodes: &str) -> Result<Panel> {
        let independent = self.curve(study, start, INDEPENDENT)?;
        let correlated = self.curve(study, start, CORRELATED)?;
        let plot = Plot::new(self.label, "reliability")
            .with(INDEPENDENT.name, SEA, Mark::Line(independent.clone()))
            .with(CORRELATED.name, AMBER, Mark::Line(correlated.clone()));
        let name = format!("{}-{nodes}", self.part);
        let title = format!("Tasks start on the {nodes} nodes");
        let figure = study.page.figure(&name, &title, "simulated-20 under psrg-2, by theory.", plot.svg()?)?;
        Ok(Panel { figure, independent, correlated })
    }

    fn curve(&self, study: &mut Study, start: Start, variant: Variant) -> Result<Vec<Point>> {
        let fixed = [&[Variation::Start(start)][..], &variant.variations()].concat();
        study.curve(self.part, "simulated-20", &fixed, self.varied, self.values)
    }
}

fn highest(curve: &[Point]) -> Point {
    curve.iter().copied().max_by(|(_, a), (_, b)| a.total_cmp(b)).unwrap_or_default()
}

/// From the first point to the last.
fn rise(curve: &[Point]) -> f64 {
    let (_, first) = curve[0];
    let (_, last) = curve[curve.len() - 1];
    last - first
}
