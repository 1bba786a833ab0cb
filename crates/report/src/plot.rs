//! Charts with two axes.

use std::ops::Range;

use anyhow::Result;
use cofail_text as text;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use crate::canvas::{self, Area, GRID, HALF_WIDTH, HPos, INK, MUTED, font, label};

/// An x and a y.
pub type Point = (f64, f64);
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// About how many characters fit along the x axis.
const AXIS_CHARACTERS: usize = 64;
/// The pixels from one tick of time to the next, at least.
const TIME_TICK_GAP: i32 = 46;

/// Lines, bands and points against two axes, which fit the data unless they are given.
#[derive(Default)]
pub struct Plot {
    pub x_label: String,
    pub y_label: String,
    pub log_x: bool,
    /// Whether a logarithmic x is in seconds, and so has ticks such as `10 min` and `2 h`.
    pub x_is_time: bool,
    /// Names for the positions 0, 1, 2 and so on, where the x axis is not a quantity.
    pub x_names: Vec<String>,
    pub y_range: Option<Range<f64>>,
    pub series: Vec<Series>,
}

pub struct Series {
    /// Empty for none in the legend.
    pub label: String,
    pub colour: RGBColor,
    pub mark: Mark,
}

pub enum Mark {
    Line(Vec<Point>),
    Dashed(Vec<Point>),
    /// Each x with a low and a high y.
    Band(Vec<(f64, [f64; 2])>),
    /// Each point with a low and a high y.
    Dots(Vec<(Point, [f64; 2])>),
    /// A vertical line at this x.
    Rule(f64),
}

impl Plot {
    pub fn new(x_label: &str, y_label: &str) -> Self {
        Self { x_label: x_label.to_owned(), y_label: y_label.to_owned(), ..Self::default() }
    }

    /// A mark without points is left out.
    pub fn with(mut self, label: &str, colour: RGBColor, mark: Mark) -> Self {
        if !mark.points().is_empty() {
            self.series.push(Series { label: label.to_owned(), colour, mark });
        }
        self
    }

    /// An entry in the legend alone.
    pub fn with_key(mut self, label: &str, colour: RGBColor) -> Self {
        self.series.push(Series { label: label.to_owned(), colour, mark: Mark::Line(Vec::new()) });
        self
    }

    pub fn svg(&self) -> Result<String> {
        canvas::svg(HALF_WIDTH, 320, |area| self.draw(area))
    }

    fn draw(&self, area: &Area) -> Result<()> {
        let named = self.series.iter().filter(|series| !series.label.is_empty());
        let key: Vec<_> = named.map(|series| (&series.label, series.colour)).collect();
        let top = canvas::legend(area, &key)?;

        let xs = self.x_range();
        let ys = self.y_range.clone().unwrap_or_else(|| extent(self.points().map(|(_, y)| y), 0.05));
        let mut chart = ChartBuilder::on(area)
            .margin_top(top)
            .margin_right(22)
            .x_label_area_size(44)
            .y_label_area_size(62)
            .build_cartesian_2d(xs.clone(), ys)?;
        chart
            .configure_mesh()
            .x_labels(if self.x_is_time { 0 } else { 8 })
            .y_labels(7)
            .max_light_lines(0)
            .bold_line_style(GRID)
            .axis_style(MUTED)
            .set_all_tick_mark_size(3)
            .label_style(font(MUTED))
            .axis_desc_style(font(INK))
            .x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .x_label_formatter(&|&position| self.x_tick(position, &xs))
            .y_label_formatter(&|&y| tick(y))
            .draw()?;
        if self.x_is_time {
            draw_time_ticks(area, &chart)?;
        }
        self.series.iter().try_for_each(|series| self.draw_series(&mut chart, series))
    }

    fn points(&self) -> impl Iterator<Item = Point> {
        self.series.iter().flat_map(|series| series.mark.points())
    }

    /// Where `x` is along its axis.
    fn position(&self, x: f64) -> f64 {
        if self.log_x { x.log10() } else { x }
    }

    /// The positions that the x axis spans.
    fn x_range(&self) -> Range<f64> {
        if self.x_names.is_empty() {
            extent(self.points().map(|(x, _)| self.position(x)), 0.02)
        } else {
            -0.5..self.x_names.len() as f64 - 0.5
        }
    }

    fn x_tick(&self, position: f64, range: &Range<f64>) -> String {
        let is_whole = (position - position.round()).abs() < 1e-6;
        if self.log_x {
            // Over more than a decade or so, the powers of ten are enough.
            let is_shown = is_whole || range.end - range.start <= 1.5;
            return if is_shown { tick(text::significant(10f64.powf(position), 2)) } else { String::new() };
        }
        if self.x_names.is_empty() {
            return tick(position);
        }
        match self.x_names.get(position.round() as usize) {
            Some(name) if is_whole => canvas::shorten(name, AXIS_CHARACTERS / self.x_names.len().min(8)),
            _ => String::new(),
        }
    }

    fn draw_series(&self, chart: &mut Chart, Series { colour, mark, .. }: &Series) -> Result<()> {
        let stroke = colour.stroke_width(2);
        let points = self.within(chart, &mark.points());
        match mark {
            Mark::Line(_) => chart.draw_series(LineSeries::new(points, stroke))?,
            Mark::Dashed(_) => chart.draw_series(DashedLineSeries::new(points, 6, 4, stroke))?,
            Mark::Band(_) => chart.draw_series([Polygon::new(points, colour.mix(0.22))])?,
            Mark::Rule(x) => {
                let ends = self.within(chart, &[(*x, f64::MIN), (*x, f64::MAX)]);
                chart.draw_series(DashedLineSeries::new(ends, 6, 4, stroke))?
            }
            Mark::Dots(dots) => {
                chart.draw_series(points.chunks(2).map(|ends| PathElement::new(ends, colour)))?;
                let centres: Vec<Point> = dots.iter().map(|&(centre, _)| centre).collect();
                let centres = self.within(chart, &centres);
                chart.draw_series(centres.into_iter().map(|centre| Circle::new(centre, 3, colour.filled())))?
            }
        };
        Ok(())
    }

    /// The positions of `points`, with those outside the chart moved to its edge.
    fn within(&self, chart: &Chart, points: &[Point]) -> Vec<Point> {
        let xs = chart.x_range();
        let ys = chart.y_range();
        points.iter().map(|&(x, y)| (self.position(x).clamp(xs.start, xs.end), y.clamp(ys.start, ys.end))).collect()
    }
}

/// On an axis of the logarithm of seconds.
fn draw_time_ticks(area: &Area, chart: &Chart) -> Result<()> {
    let decades = |powers: Range<i32>| powers.flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)));
    let minutes = [0.5, 1.0, 2.0, 5.0, 10.0, 15.0, 30.0, 60.0, 120.0, 240.0, 480.0, 720.0, 1440.0];
    let days = decades(0..5).skip(1).map(|days| days * 86_400.0);
    let times = decades(-6..1).chain([10.0]).chain(minutes.map(|minutes| minutes * 60.0)).chain(days);

    let mut free_from = 0;
    for time in times.filter(|time| chart.x_range().contains(&time.log10())) {
        let [bottom, top] =
            [chart.y_range().start, chart.y_range().end].map(|y| chart.backend_coord(&(time.log10(), y)));
        if bottom.0 >= free_from {
            area.draw(&PathElement::new([bottom, top], GRID))?;
            label(area, &text::span(time), (bottom.0, bottom.1 + 13), HPos::Center, MUTED)?;
            free_from = bottom.0 + TIME_TICK_GAP;
        }
    }
    Ok(())
}

impl Mark {
    /// Every point that the axes should hold. A band's go round its outline, and a dot's are its interval's ends.
    fn points(&self) -> Vec<Point> {
        match self {
            Self::Line(points) | Self::Dashed(points) => points.clone(),
            Self::Band(band) => {
                let lows = band.iter().map(|&(x, [low, _])| (x, low));
                lows.chain(band.iter().rev().map(|&(x, [_, high])| (x, high))).collect()
            }
            Self::Dots(dots) => dots.iter().flat_map(|&((x, _), [low, high])| [(x, low), (x, high)]).collect(),
            Self::Rule(x) => vec![(*x, f64::NAN)],
        }
    }
}

/// The range of the finite `values`, padded by a share of itself. Never empty.
pub fn extent(values: impl Iterator<Item = f64>, padding: f64) -> Range<f64> {
    let (low, high) =
        values.filter(|x| x.is_finite()).fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
    if low > high {
        return 0.0..1.0;
    }
    let margin = if high - low > 1e-6 * high.abs() { padding * (high - low) } else { (0.05 * high.abs()).max(1e-9) };
    let start = if low == 0.0 { 0.0 } else { low - margin };
    start..high + margin
}

pub fn tick(value: f64) -> String {
    let value = text::significant(value, 6);
    match value.abs() {
        ..1e-13 => "0".to_owned(),
        1e-4..1e7 => value.to_string(),
        _ => format!("{value:e}"),
    }
}

/// The outline of a histogram of `values` over `range`, as shares of them. The end bins hold what lies beyond.
pub fn histogram(values: &[f64], range: &Range<f64>, bins: usize) -> Vec<Point> {
    let width = (range.end - range.start) / bins as f64;
    let mut shares = vec![0.0; bins];
    for value in values {
        let bin = ((value - range.start) / width) as usize;
        shares[bin.min(bins - 1)] += 1.0 / values.len() as f64;
    }
    let edge = |bin: usize| range.start + bin as f64 * width;
    shares.iter().enumerate().flat_map(|(bin, &share)| [(edge(bin), share), (edge(bin + 1), share)]).collect()
}

/// Whether the `position`-th of `total` items, from 1, is among about `wanted` that are taken at even steps.
pub fn is_sampled(position: u64, total: u64, wanted: u64) -> bool {
    position.is_multiple_of(total.div_ceil(wanted).max(1))
}
