//! A sweep's plots. One axis runs along the bottom, and every setting of the others is a curve.

use std::collections::BTreeMap;

use cofail_report::canvas::colour;
use cofail_report::plot::{self, Mark, Plot};
use cofail_text::TimeUnit;
use cofail_workloads::{Breakdown, Trend};

use super::comparison::Criterion;
use super::findings::{Findings, Point};
use super::measurement::Measurement;
use super::points::Sweep;

/// Values that span this factor, and crowd at the low end, get a logarithmic axis.
const WIDE_SPAN: f64 = 100.0;

/// The axis along the bottom.
pub(super) struct Bottom {
    axis: usize,
    label: String,
    /// The x of each of its values.
    places: Vec<f64>,
    /// Empty if the values are numbers.
    names: Vec<String>,
    is_logarithmic: bool,
}

pub(super) struct Curve<'a> {
    /// The values of the other axes.
    pub label: String,
    /// Each point with its x, from left to right.
    points: Vec<(f64, &'a Point)>,
}

impl Bottom {
    /// The longest numeric axis, or else the longest.
    pub fn of(sweep: &Sweep) -> Self {
        let axes = &sweep.definition.axes;
        let index = (0..axes.len()).max_by_key(|&index| (axes[index].numbers().is_some(), axes[index].values.len()));
        let index = index.unwrap_or(0);
        let axis = &axes[index];
        let mut bottom =
            Self { axis: index, label: axis.key.clone(), places: Vec::new(), names: Vec::new(), is_logarithmic: false };
        let Some(numbers) = axis.numbers() else {
            bottom.places = (0..axis.values.len()).map(|position| position as f64).collect();
            bottom.names = sweep.shown_values[index].clone();
            return bottom;
        };

        bottom.is_logarithmic = sweep.scoring.is_some() && crowds_at_the_low_end(&numbers);
        bottom.places = numbers;
        if sweep.scoring.is_some() && axis.has_unit {
            let unit = TimeUnit::of(bottom.places.iter().copied().fold(0.0, f64::max));
            bottom.places.iter_mut().for_each(|place| *place /= unit.seconds);
            bottom.label = format!("{} ({})", axis.key, unit.name);
        }
        bottom
    }

    pub fn curves<'a>(&self, findings: &'a Findings) -> Vec<Curve<'a>> {
        let grid = &findings.sweep.definition;
        let mut by_first_point: BTreeMap<usize, Vec<(f64, &Point)>> = BTreeMap::new();
        for point in &findings.points {
            let x = self.places[grid.position(point.point, self.axis)];
            by_first_point.entry(grid.first_along(point.point, self.axis)).or_default().push((x, point));
        }

        let mut curves = Vec::new();
        for (first, mut points) in by_first_point {
            points.sort_by(|(left, _), (right, _)| left.total_cmp(right));
            let others = (0..grid.axes.len()).filter(|&axis| axis != self.axis);
            let label = others.map(|axis| label(findings.sweep, first, axis)).collect::<Vec<_>>().join(", ");
            curves.push(Curve { label, points });
        }
        curves
    }

    fn plot(&self, y_label: &str) -> Plot {
        Plot { x_names: self.names.clone(), log_x: self.is_logarithmic, ..Plot::new(&self.label, y_label) }
    }

    pub fn reliability(&self, curves: &[Curve]) -> Plot {
        let mut plot = self.plot("reliability");
        for (index, curve) in curves.iter().enumerate() {
            let theory = curve.theory(|point| point.theory.as_ref()?.reliability);
            let dots = curve.dots(|point| point.measurement.reliability().zip(point.measurement.reliability_ci95()));
            plot = curve.draw(plot, index, theory, dots);
        }
        plot
    }

    pub fn differences(&self, curves: &[Curve], criterion: Criterion) -> Plot {
        let mut plot = self.plot(&format!("difference in {}", criterion.name()));
        for (index, curve) in curves.iter().enumerate() {
            let dots = curve
                .dots(|point| point.difference_in(criterion).map(|gap| (gap.mean, gap.ci95.unwrap_or([gap.mean; 2]))));
            plot = plot.with(&curve.label, colour(index), dots);
        }
        plot
    }

    /// Sampled means alone, for a workload that gives neither their intervals nor theory's.
    pub fn bare_means(&self, curves: &[Curve], key: &str, trend: &Trend) -> Plot {
        let mut plot = self.plot(trend.axis);
        for (index, curve) in curves.iter().enumerate() {
            plot = plot.with(&curve.label, colour(index), Mark::Line(curve.line(|point| point.sampled_mean(key))));
        }
        plot
    }

    pub fn means(&self, curves: &[Curve], key: &str, trend: &Trend) -> Plot {
        let theory_mean = |point: &Measurement| point.theory_mean(key).filter(|_| point.theory_applies(trend));
        let all = curves.iter().flat_map(|curve| curve.line(|point| point.sampled_mean(key).or(theory_mean(point))));
        let (mut plot, scale) = self.scaled_plot(trend, all);
        for (index, curve) in curves.iter().enumerate() {
            let theory = curve.theory(|point| Some(theory_mean(point)? / scale));
            plot = curve.draw(plot, index, theory, curve.sampled_means(key, scale));
        }
        plot
    }

    pub fn breakdown(&self, curve: &Curve, breakdown: &Breakdown) -> Plot {
        let parts = breakdown.parts.iter().filter(|&&part| Some(part) != breakdown.unplotted);
        let keys: Vec<(&str, String)> = parts.map(|&part| (part, format!("{}.{part}", breakdown.key))).collect();
        let all = keys.iter().flat_map(|(_, key)| curve.line(move |point| point.sampled_mean(key)));
        let (mut plot, scale) = self.scaled_plot(&breakdown.trend, all);
        for (index, (part, key)) in keys.iter().enumerate() {
            let line = curve.line(|point| Some(point.sampled_mean(key)? / scale));
            plot = plot.with(part, colour(index), Mark::Line(line));
            plot = plot.with("", colour(index), curve.sampled_means(key, scale));
        }
        plot
    }

    /// An empty plot for `points`, and what their y must be divided by.
    fn scaled_plot(&self, trend: &Trend, points: impl Iterator<Item = plot::Point>) -> (Plot, f64) {
        if !trend.needs_unit {
            return (self.plot(trend.axis), 1.0);
        }
        let unit = TimeUnit::of(points.map(|(_, y)| y).fold(0.0, f64::max));
        (self.plot(&format!("{} ({})", trend.axis, unit.name)), unit.seconds)
    }
}

/// A workload with a score has keys whose values say nothing alone, such as an offset of 4.
fn label(sweep: &Sweep, point: usize, axis: usize) -> String {
    if sweep.scoring.is_some() { sweep.setting(point, axis) } else { sweep.shown_value(point, axis) }
}

fn crowds_at_the_low_end(numbers: &[f64]) -> bool {
    let mut sorted = numbers.to_vec();
    sorted.sort_by(f64::total_cmp);
    let [least, middle, most] = [0, sorted.len() / 2, sorted.len() - 1].map(|index| sorted[index]);
    least > 0.0 && most >= WIDE_SPAN * least && middle < most / 4.0
}

impl Curve<'_> {
    fn line(&self, y: impl Fn(&Measurement) -> Option<f64>) -> Vec<plot::Point> {
        self.points.iter().filter_map(|&(x, point)| Some((x, y(&point.measurement)?))).collect()
    }

    /// `y` gives a value and its interval.
    fn dots(&self, y: impl Fn(&Point) -> Option<(f64, [f64; 2])>) -> Mark {
        Mark::Dots(self.points.iter().filter_map(|&(x, point)| y(point).map(|(y, ends)| ((x, y), ends))).collect())
    }

    fn sampled_means(&self, key: &str, scale: f64) -> Mark {
        self.dots(|point| {
            let mean = point.measurement.sampled_mean(key)?;
            let ends = point.measurement.sampled()?.means.interval(key).unwrap_or([mean; 2]);
            Some((mean / scale, ends.map(|end| end / scale)))
        })
    }

    /// Dashed if any of it is an approximation.
    fn theory(&self, y: impl Fn(&Measurement) -> Option<f64>) -> Mark {
        let is_approximate = self.points.iter().any(|(_, point)| point.measurement.is_approximate());
        if is_approximate { Mark::Dashed(self.line(y)) } else { Mark::Line(self.line(y)) }
    }

    /// Adds both marks in the `index`-th colour, under one entry of the legend.
    fn draw(&self, plot: Plot, index: usize, theory: Mark, dots: Mark) -> Plot {
        let before = plot.series.len();
        let plot = plot.with(&self.label, colour(index), theory);
        let label = if plot.series.len() > before { "" } else { &self.label };
        plot.with(label, colour(index), dots)
    }
}
