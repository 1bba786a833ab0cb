//! The paper's figures. Its text gives their axes and a few values, but not their points.

use anyhow::Result;
use cofail_report::canvas::{AMBER, LEAF, SEA};
use cofail_report::page;
use cofail_report::plot::{Mark, Plot, Point};
use cofail_text::{count, row};
use maud::{Markup, html};

use super::published::TESTBED_GAP;
use super::{Cell, Study, span};

const FRACTIONS: [f64; 12] = [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1.0];
const EMULATED_FRACTIONS: [f64; 6] = [0.0, 0.2, 0.4, 0.6, 0.8, 1.0];
const TIMES: [f64; 8] = [0.0, 50.0, 100.0, 200.0, 400.0, 800.0, 1600.0, 3200.0];
/// The paper defines Uniform-2 as the fast nodes, and says of Fig. 2 that it is the standard ones.
const READINGS: [(&str, &str); 2] = [("class:standard", "standard"), ("class:hp", "fast")];

fn curve(
    study: &mut Study,
    part: &'static str,
    name: &str,
    fixed: &[String],
    key: &str,
    values: &[f64],
) -> Result<Vec<Point>> {
    let point = |&value: &f64| {
        let case = study.case(part, name, &[fixed, &[format!("{key}={value}")]].concat())?;
        let ours = case.cell.ours;
        study.cells.push(case.cell);
        Ok((value, ours))
    };
    values.iter().map(point).collect()
}

/// Fig. 2 under both readings. Also returns the independent and the correlated curve under the first.
fn second(
    study: &mut Study,
    part: &'static str,
    key: &str,
    axis: &str,
    values: &[f64],
) -> Result<(Markup, [Vec<Point>; 2])> {
    let (mut figures, mut curves) = (Vec::new(), Vec::new());
    for (allocation, nodes) in READINGS {
        let mut plot = Plot::new(axis, "reliability");
        for (failures, colour) in [("independent", SEA), ("correlated", AMBER)] {
            let fixed = row![format!("allocation={allocation}"), "policy.kind=speed", format!("failures={failures}")];
            curves.push(curve(study, part, "simulated-20", &fixed, key, values)?);
            plot = plot.with(failures, colour, Mark::Line(curves[curves.len() - 1].clone()));
        }
        let title = format!("Tasks start on the {nodes} nodes");
        figures.push(study.page.figure(
            &format!("{part}-{nodes}"),
            &title,
            "simulated-20 under psrg-2, by theory.",
            plot.svg()?,
        )?);
    }
    Ok((html! { div.pair { @for figure in figures { (figure) } } }, [curves.remove(0), curves.remove(0)]))
}

pub fn fraction(study: &mut Study) -> Result<Markup> {
    let (figures, curves) = second(study, "fig2a", "policy.fraction", "fraction of the excess moved", &FRACTIONS)?;
    let [independent, correlated] =
        curves.each_ref().map(|curve| curve.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default());
    let best = |(fraction, reliability): Point| format!("{reliability:.3} at {fraction}");
    let found =
        format!("The best is {} when independent, and {} when correlated.", best(independent), best(correlated));
    study.claim(
        "Fig. 2a: it is best to move 90 to 95% of the excess.",
        [independent.0, correlated.0].iter().all(|at| (0.85..1.0).contains(at)),
        found,
    );
    let (low, high) = span(
        curves[0].iter().zip(&curves[1]).map(|(independent, correlated)| 100.0 * (1.0 - correlated.1 / independent.1)),
    );
    study.claim(
        "Fig. 2a: correlation costs 5 to 25% at every fraction.",
        low >= 5.0 && high <= 25.0,
        format!("It costs {low:.0} to {high:.0}%."),
    );
    Ok(html! {
        h2 { "Fig. 2a: the fraction moved" }
        p {
            "The paper reports 0.812 at 0.95 when independent, and 0.653 at 0.90 when correlated. It defines this figure's \
             allocation as the fast nodes, and describes it as the standard ones. Both are drawn; claims are judged on the second."
        }
        (figures)
    })
}

pub fn time(study: &mut Study) -> Result<Markup> {
    let (figures, curves) = second(study, "fig2b", "policy.at", "time of the reallocation (s)", &TIMES)?;
    let [independent, correlated] = curves.map(|curve| curve[curve.len() - 1].1 - curve[0].1);
    let found = format!(
        "Waiting 3,200 s changes it by {independent:+.3} when independent, and {correlated:+.3} when correlated."
    );
    study.claim(
        "Fig. 2b: a long delay lowers reliability under both kinds of failure.",
        independent.max(correlated) < -0.02,
        found,
    );
    Ok(html! { h2 { "Fig. 2b: the time of the reallocation" } (figures) })
}

pub fn testbed(study: &mut Study) -> Result<Markup> {
    let variants = [
        ("aware", "cf-aware", "correlated", LEAF),
        ("unaware", "speed", "correlated", AMBER),
        ("independent", "speed", "independent", SEA),
    ];
    let (mut plot, mut curves) = (Plot::new("fraction of the excess moved", "reliability"), Vec::new());
    let mut rows = vec![row!["case", "fraction", "theory", "emulated", "from theory", "from twins"]];
    let (mut from_theory, mut from_twins) = (0.0f64, 0.0f64);
    for (label, kind, failures, colour) in variants {
        let (fixed, mut dots) = (row![format!("policy.kind={kind}"), format!("failures={failures}")], Vec::new());
        for fraction in EMULATED_FRACTIONS {
            let mut case =
                study.case("fig3", "testbed-20", &[&fixed[..], &[format!("policy.fraction={fraction}")]].concat())?;
            let interval = study.emulate(&mut case)?;
            let Cell { ours, emulated: Some(emulated), twins: Some(twins), .. } = case.cell else { continue };
            (from_theory, from_twins) =
                (from_theory.max((emulated - ours).abs()), from_twins.max((emulated - twins).abs()));
            let gaps = [emulated - ours, emulated - twins].map(|gap| format!("{gap:+.4}"));
            rows.push(row![label, fraction, format!("{ours:.4}"), format!("{emulated:.4}"), gaps[0], gaps[1]]);
            dots.push(((fraction, emulated), interval));
            study.cells.push(case.cell);
        }
        curves.push(curve(study, "fig3-line", "testbed-20", &fixed, "policy.fraction", &FRACTIONS)?);
        plot =
            plot.with(label, colour, Mark::Line(curves[curves.len() - 1].clone())).with("", colour, Mark::Dots(dots));
    }
    let trials = count(study.settings.trials, "trial");
    let found =
        format!("With {trials} a point it is within {from_theory:.4}, and within {from_twins:.4} of the twins.");
    study.claim("Fig. 3: the testbed stays within 0.04 of theory.", from_theory <= TESTBED_GAP, found);
    let costs: Vec<f64> = curves[0].iter().zip(&curves[1]).map(|(aware, unaware)| 1.0 - unaware.1 / aware.1).collect();
    let (most, last) = (span(costs.iter().copied()).1, costs[costs.len() - 1]);
    let found = format!("It costs up to {:.0}%, and {:.0}% at fraction 1.", 100.0 * most, 100.0 * last);
    study.claim("Fig. 3: ignoring correlation costs up to about 22%.", (most - 0.22).abs() <= 0.05, found.clone());
    study.claim("Fig. 3: that cost is largest where the most tasks move.", last >= most - 0.01, found);
    let caption = format!("testbed-20. Lines are theory; points are {trials} on real daemons, with 95% intervals.");
    Ok(html! {
        h2 { "Fig. 3: theory against the testbed" }
        div.pair { (study.page.figure("fig3", "Reliability against the fraction moved", &caption, plot.svg()?)?) section { (page::table(&rows)) } }
    })
}
