//! Charts with two axes, and ranked bars.

use std::ops::Range;

use anyhow::Result;
use cofail_text as text;
use plotters::prelude::*;

use crate::canvas::{self, Area, GRID, HALF_WIDTH, HPos, INK, MUTED, font, label};

pub type Point = (f64, f64);

/// Lines, bands and points against two axes, which fit the data unless they are given.
#[derive(Default)]
pub struct Plot {
    pub x_label: String,
    pub y_label: String,
    pub log_x: bool,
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

    pub fn with(mut self, label: &str, colour: RGBColor, mark: Mark) -> Self {
        self.series.extend((!mark.points().is_empty()).then(|| Series { label: label.to_owned(), colour, mark }));
        self
    }

    pub fn svg(&self) -> Result<String> {
        canvas::svg(HALF_WIDTH, 320, |area| self.draw(area))
    }

    fn draw(&self, area: &Area) -> Result<()> {
        let named = self.series.iter().filter(|series| !series.label.is_empty());
        let top =
            canvas::legend(area, &named.map(|series| (series.label.as_str(), series.colour)).collect::<Vec<_>>())?;
        let place = |x: f64| if self.log_x { x.log10() } else { x };
        let points = || self.series.iter().flat_map(|series| series.mark.points());
        let xs = extent(points().map(|(x, _)| place(x)), 0.02);
        let xs = if self.x_names.is_empty() { xs } else { -0.5..self.x_names.len() as f64 - 0.5 };
        let ys = self.y_range.clone().unwrap_or_else(|| extent(points().map(|(_, y)| y), 0.05));

        let mut chart = ChartBuilder::on(area);
        chart.margin_top(top).margin_right(22).x_label_area_size(44).y_label_area_size(62);
        let mut chart = chart.build_cartesian_2d(xs.clone(), ys.clone())?;
        let x_tick = |x: &f64| match self.log_x {
            true if (x - x.round()).abs() > 1e-6 && xs.end - xs.start > 1.5 => String::new(),
            true => tick(text::significant(10f64.powf(*x), 2)),
            false if self.x_names.is_empty() => tick(*x),
            false => {
                let name = self.x_names.get(x.round() as usize).filter(|_| (x - x.round()).abs() < 1e-6);
                name.map(|name| canvas::shorten(name, 64 / self.x_names.len().min(8))).unwrap_or_default()
            }
        };
        let mut mesh = chart.configure_mesh();
        mesh.x_labels(8)
            .y_labels(7)
            .max_light_lines(0)
            .bold_line_style(GRID)
            .axis_style(MUTED)
            .set_all_tick_mark_size(3);
        mesh.label_style(font(MUTED)).axis_desc_style(font(INK)).x_desc(&self.x_label).y_desc(&self.y_label);
        mesh.x_label_formatter(&x_tick).y_label_formatter(&|y| tick(*y)).draw()?;

        let inside = |(x, y): Point| (place(x).clamp(xs.start, xs.end), y.clamp(ys.start, ys.end));
        let path = |points: &[Point]| points.iter().copied().map(inside).collect::<Vec<_>>();
        for Series { colour, mark, .. } in &self.series {
            let dashed = |points| DashedLineSeries::new(points, 6, 4, colour.stroke_width(2));
            match mark {
                Mark::Line(points) => chart.draw_series(LineSeries::new(path(points), colour.stroke_width(2)))?,
                Mark::Dashed(points) => chart.draw_series(dashed(path(points)))?,
                Mark::Rule(x) => chart.draw_series(dashed(path(&[(*x, ys.start), (*x, ys.end)])))?,
                Mark::Dots(dots) => {
                    chart.draw_series(
                        dots.iter()
                            .map(|&((x, _), [low, high])| PathElement::new(path(&[(x, low), (x, high)]), colour)),
                    )?;
                    chart.draw_series(dots.iter().map(|&(point, _)| Circle::new(inside(point), 3, colour.filled())))?
                }
                Mark::Band(_) => chart.draw_series([Polygon::new(path(&mark.points()), colour.mix(0.22))])?,
            };
        }
        Ok(())
    }
}

impl Mark {
    /// Every point that the axes should hold. A band's go round its outline.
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
    (if low == 0.0 { 0.0 } else { low - margin })..high + margin
}

pub fn tick(value: f64) -> String {
    let value = text::significant(value, 6);
    match value.abs() {
        ..1e-13 => "0".to_owned(),
        1e-4..1e7 => value.to_string(),
        _ => format!("{value:e}"),
    }
}

/// The outline of a histogram of `values` over `range`, as shares of them.
pub fn histogram(values: &[f64], range: &Range<f64>, bins: usize) -> Vec<Point> {
    let width = (range.end - range.start) / bins as f64;
    let mut shares = vec![0.0; bins];
    for value in values {
        shares[(((value - range.start) / width) as usize).min(bins - 1)] += 1.0 / values.len() as f64;
    }
    let edge = |bin: usize| range.start + bin as f64 * width;
    shares.iter().enumerate().flat_map(|(bin, &share)| [(edge(bin), share), (edge(bin + 1), share)]).collect()
}

/// Horizontal bars for the largest `counts`, with a line for the rest.
pub fn ranked_bars(mut counts: Vec<(String, u64)>, colour: RGBColor) -> Result<String> {
    const MOST: usize = 10;
    counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let rest = counts.split_off(counts.len().min(MOST));
    let names: Vec<String> = counts.iter().map(|(name, _)| canvas::shorten(name, 24)).collect();
    let left = 16 + names.iter().map(|name| canvas::width_of(name)).max().unwrap_or(0);
    let longest = counts.first().map_or(1, |&(_, count)| count.max(1));
    let rows = counts.len() + usize::from(!rest.is_empty());
    canvas::svg(HALF_WIDTH, 12 + 26 * rows as u32, |area| {
        let middle = |row: usize| 18 + 26 * row as i32;
        for (row, (name, (_, count))) in names.iter().zip(&counts).enumerate() {
            let right = left + 1 + (f64::from(HALF_WIDTH as i32 - left - 70) * *count as f64 / longest as f64) as i32;
            label(area, name, (left - 8, middle(row)), HPos::Right, INK)?;
            area.draw(&Rectangle::new([(left, middle(row) - 9), (right, middle(row) + 9)], colour.filled()))?;
            label(area, &count.to_string(), (right + 6, middle(row)), HPos::Left, MUTED)?;
        }
        if let Some((_, most)) = rest.first() {
            label(
                area,
                &format!("and {} more, with at most {most} each", rest.len()),
                (left, middle(MOST)),
                HPos::Left,
                MUTED,
            )?;
        }
        Ok(())
    })
}

/// Whether the `position`-th of `total` items, from 1, is among about `wanted` that are taken at even steps.
pub fn is_sampled(position: u64, total: u64, wanted: u64) -> bool {
    position.is_multiple_of(total.div_ceil(wanted).max(1))
}
