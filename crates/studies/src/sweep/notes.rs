//! The sentences under a sweep's table.

use cofail_stats::Difference;
use cofail_text::{self as text, count};

use super::best::Best;
use super::comparison::{Criterion, Gap};
use super::findings::Findings;
use super::grid::Method;
use super::measurement::Measurement;
use crate::wording;

/// One paragraph each.
pub(super) fn paragraphs(findings: &Findings) -> Vec<String> {
    let mut paragraphs = vec![method(findings)];
    paragraphs
        .extend([approximation(findings), deadline_in_theory(findings), unfinished(findings)].into_iter().flatten());
    paragraphs.extend(conclusions(findings));
    paragraphs
}

/// Which point is best. Empty if the workload has no score, or there is nothing to choose from.
pub(super) fn conclusions(findings: &Findings) -> Vec<String> {
    if findings.points.len() < 2 {
        return Vec::new();
    }
    findings.best.iter().map(|best| conclusion(findings, best)).collect()
}

/// How the figures were measured, and what is wrong with them.
fn method(findings: &Findings) -> String {
    let grid = &findings.sweep.definition;
    let reference = findings.sweep.reference();
    let trials = count(grid.settings.trials, "trial");
    let to_extend = findings.points_to_extend();
    let mut sentences = vec![match grid.method {
        Method::Theory if findings.sweep.scoring.is_some() => format!("By theory. Differences are from {reference}."),
        Method::Theory => format!("Differences are from {reference}, with 95% intervals."),
        _ if to_extend > 0 => format!(
            "The extension to {trials} a point has {} to go. Differences are from {reference}, with paired 95% \
             intervals, over the trials that both points have.",
            count(to_extend, "point")
        ),
        _ => {
            format!("{trials} a point, on the same draws. Differences are from {reference}, with paired 95% intervals.")
        }
    }];
    if findings.points.len() < grid.points() {
        sentences.push(format!("Only {} of {} points are done.", findings.points.len(), grid.points()));
    }
    if grid.method == Method::Emulation {
        sentences.extend(verdict(findings));
    }
    sentences.join(" ")
}

fn verdict(findings: &Findings) -> Option<String> {
    let name = |point| text::visible_line(&findings.sweep.describe(point)).into_owned();
    if let Some((point, why)) = findings.objections(|it| it.contradiction).first() {
        return Some(format!(
            "Some point contradicts theory or its twins at the 99.9% level. At {}: {why}",
            name(*point)
        ));
    }
    let doubts = findings.objections(|it| it.doubt);
    if let Some((point, doubt)) = doubts.first() {
        let points = count(doubts.len() as u64, "point");
        return Some(format!("The check of the testbed is inconclusive at {points}. At {}, {doubt}.", name(*point)));
    }
    findings.finished.then(|| "Every point agrees with its twins, and none contradicts theory.".to_owned())
}

fn approximation(findings: &Findings) -> Option<String> {
    let assumptions = findings.points.iter().filter_map(|point| point.measurement.theory.as_ref()?.assumes.as_deref());
    let first = assumptions.clone().next()?;
    let varies = assumptions.clone().any(|other| other != first);
    let place = if varies { " At the first such point (--json has the others):" } else { "" };
    Some(format!("≈ marks an approximation.{place} {first}"))
}

/// Under simulation the table has no mean of theory's that a deadline would change.
fn deadline_in_theory(findings: &Findings) -> Option<String> {
    if !findings.any(|point| point.sampled().is_none() && point.deadline.is_some()) {
        return None;
    }
    let mut sentence = "Theory's means are those of the job without its deadline.".to_owned();
    if findings.any(|point| point.deadline.is_some() && point.reliability().is_none()) {
        sentence += " For the chance of meeting it, use --by simulation.";
    }
    Some(sentence)
}

fn unfinished(findings: &Findings) -> Option<String> {
    let points_with = |key| findings.count(|point| point.unfinished(key).is_some_and(|trials| trials > 0));
    let causes = [
        (points_with("cut"), "trials were cut at the `horizon` or at the limit on strikes"),
        (points_with("stranded"), "trials were stranded, with too many nodes down for good"),
        (findings.count(|point| point.undecided > 0), "cut trials leave only a lower bound on the reliability"),
        (findings.count(|point| point.stopped_early), "the simulator gave up before it had all its trials"),
    ];
    let sentences = causes.iter().filter(|&&(points, _)| points > 0);
    let mut sentences: Vec<String> =
        sentences.map(|&(points, what)| format!("At {} {what}.", count(points, "point"))).collect();
    if findings.any(Measurement::has_unfinished_trials) {
        let ranking = if findings.best.is_empty() { "" } else { ", and such a point cannot be the best" };
        sentences.push(format!("Means that would need those trials are left out{ranking}."));
    }
    (!sentences.is_empty()).then(|| sentences.join(" "))
}

fn conclusion(findings: &Findings, best: &Best) -> String {
    let sweep = findings.sweep;
    let field = match best.by {
        _ if findings.best.len() == 1 => "",
        Criterion::Reliability => " with a deadline",
        Criterion::Score(_)
            if findings.any(|point| point.deadline.is_some() && Criterion::of(point, sweep) == best.by) =>
        {
            " of the rest"
        }
        Criterion::Score(_) => " without a deadline",
    };
    let so_far = if findings.finished { "" } else { " so far" };
    let mut sentences = vec![match best.point {
        Some(point) => format!("Best{field}{so_far}, by {}: {}.", best.by.name(), sweep.describe(point)),
        None => format!("No point{field} is best{so_far}, as each has cut or stranded trials."),
    }];
    if let (Some(runner_up), Some(gap)) = (best.runner_up, best.lead) {
        sentences.push(lead(best, &sweep.describe(runner_up), gap));
    }
    if findings.points.iter().any(|point| Some(point.point) == best.point && point.measurement.always_fails()) {
        sentences.push("Even it does not meet its deadline.".to_owned());
    }
    if let Some(point) = best.passed_over {
        let point = sweep.describe(point);
        sentences
            .push(format!("The most reliable is {point}, but a point with cut or stranded trials does not compete."));
    }
    text::visible_line(&sentences.join(" ")).to_string()
}

fn lead(best: &Best, runner_up: &str, gap: Gap) -> String {
    if gap.mean == 0.0 {
        return format!("It ties with {runner_up}.");
    }
    let amount = format!("{} in {}", difference(gap), best.lead_in.name());
    let doubt = if gap.ci95.is_some_and(|[low, _]| low <= 0.0) { ", which may be chance" } else { "" };
    match best.lead_in == best.by {
        true => format!("It leads {runner_up} by {amount}{doubt}."),
        false => format!("It is as reliable as {runner_up}, and leads by {amount}{doubt}."),
    }
}

pub(super) fn difference(Gap { mean, ci95 }: Gap) -> String {
    ci95.map_or(format!("{mean:+.4}"), |ci95| wording::difference(Difference { mean, ci95 }))
}
