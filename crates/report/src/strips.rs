//! Strips above one another that share an axis of time. Each has the same columns, so a figure's size is bounded however
//! much has happened.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::ops::Range;

use anyhow::Result;
use cofail_model::Seconds;
use cofail_text::TimeUnit;
use plotters::prelude::*;

use crate::canvas::{self, Area, FULL_WIDTH, GRID, HPos, INK, LABEL_HEIGHT, MUTED, RUST, label, tint};
use crate::plot::{Point, tick};

/// Time is cut into so many equal parts.
pub const COLUMNS: usize = 450;
const COLUMN_WIDTH: i32 = 2;
const LEFT: i32 = 120;
const RIGHT: i32 = LEFT + COLUMN_WIDTH * COLUMNS as i32;
/// Above each strip, for its title and its key.
const HEADING_HEIGHT: i32 = 32;
const AXIS_HEIGHT: i32 = 46;
const SHARES_HEIGHT: i32 = 64;
/// So many rows of a grid are each high enough for a name.
const MOST_NAMED_ROWS: usize = 24;
pub const MOST_GRID_ROWS: usize = 48;
/// More rows share about this height.
const GRID_HEIGHT: i32 = 240;

pub struct Strips {
    /// The times at the two ends of the axis.
    pub times: Range<Seconds>,
    /// What the axis shows, without its unit.
    pub axis: &'static str,
    pub deadline: Option<Seconds>,
    pub strips: Vec<Strip>,
}

pub struct Strip {
    pub title: String,
    pub key: Vec<(String, RGBColor)>,
    pub content: Content,
}

pub enum Content {
    /// Against a scale from 0 to `most`, with ticks that are at least `least_step` apart.
    Curves { height: i32, most: f64, least_step: f64, curves: Vec<Curve> },
    /// Layers from the bottom up, each with its share of every column.
    Shares(Vec<(RGBColor, Vec<f64>)>),
    /// At most `MOST_GRID_ROWS`.
    Grid(Vec<GridRow>),
}

pub struct Curve {
    pub colour: RGBColor,
    pub stroke: Stroke,
    /// Each is a time and a value.
    pub points: Vec<Point>,
}

pub enum Stroke {
    Solid,
    Dashed,
    /// Down to 0.
    Filled,
}

pub struct GridRow {
    pub name: String,
    /// One for each column.
    pub cells: Vec<Option<RGBColor>>,
}

/// Where a strip's content goes.
#[derive(Clone, Copy)]
struct Frame {
    top: i32,
    bottom: i32,
}

impl Strips {
    pub fn svg(&self) -> Result<String> {
        let mut frames = Vec::new();
        let mut bottom = 0;
        for strip in &self.strips {
            let top = bottom + HEADING_HEIGHT;
            bottom = top + strip.content.height();
            frames.push(Frame { top, bottom });
        }

        let mut cells = String::new();
        let svg = canvas::svg(FULL_WIDTH, (bottom + AXIS_HEIGHT) as u32, |area| {
            for (strip, &frame) in self.strips.iter().zip(&frames) {
                strip.draw_heading(area, frame.top - 12)?;
                self.draw_frame(area, frame)?;
                match &strip.content {
                    Content::Curves { most, least_step, curves, .. } => {
                        draw_scale(area, frame, *most, *least_step)?;
                        curves.iter().try_for_each(|curve| self.draw_curve(area, frame, *most, curve))?;
                    }
                    Content::Shares(layers) => draw_shares(area, frame, layers)?,
                    Content::Grid(rows) => {
                        draw_row_names(area, frame, rows)?;
                        cells += &cells_as_paths(frame, rows)?;
                    }
                }
            }
            self.draw_axis(area, bottom)?;
            self.draw_deadline(area, &frames)
        })?;
        Ok(svg.replace("</svg>", &(cells + "</svg>")))
    }

    fn x(&self, time: Seconds) -> i32 {
        let share = (time - self.times.start) / (self.times.end - self.times.start);
        LEFT + (share.clamp(0.0, 1.0) * f64::from(RIGHT - LEFT)).round() as i32
    }

    fn unit(&self) -> TimeUnit {
        TimeUnit::of((self.times.end - self.times.start) / 2.0)
    }

    /// In the axis's unit.
    fn ticks(&self) -> Vec<f64> {
        let unit = self.unit().seconds;
        round_values(self.times.start / unit..self.times.end / unit, 12, 0.0)
    }

    fn draw_frame(&self, area: &Area, Frame { top, bottom }: Frame) -> Result<()> {
        for value in self.ticks() {
            let x = self.x(value * self.unit().seconds);
            area.draw(&PathElement::new([(x, top), (x, bottom)], GRID))?;
        }
        Ok(area.draw(&Rectangle::new([(LEFT, top), (RIGHT, bottom)], tint(MUTED, 0.4)))?)
    }

    fn draw_axis(&self, area: &Area, top: i32) -> Result<()> {
        let unit = self.unit();
        for value in self.ticks() {
            label(area, &tick(value), (self.x(value * unit.seconds), top + 13), HPos::Center, MUTED)?;
        }
        label(area, &format!("{} ({})", self.axis, unit.name), ((LEFT + RIGHT) / 2, top + 33), HPos::Center, INK)
    }

    fn draw_deadline(&self, area: &Area, frames: &[Frame]) -> Result<()> {
        let Some(deadline) = self.deadline.filter(|deadline| self.times.contains(deadline)) else { return Ok(()) };
        let x = self.x(deadline);
        for frame in frames {
            area.draw(&PathElement::new([(x, frame.top), (x, frame.bottom)], RUST.stroke_width(2)))?;
        }
        let (beside, anchor) = if x < LEFT + 70 { (x + 6, HPos::Left) } else { (x - 6, HPos::Right) };
        frames.first().map_or(Ok(()), |frame| label(area, "deadline", (beside, frame.bottom - 10), anchor, RUST))
    }

    fn draw_curve(&self, area: &Area, frame: Frame, most: f64, curve: &Curve) -> Result<()> {
        let pixels = curve.points.iter().map(|&(time, value)| (self.x(time), frame.y(value / most)));
        let pixels = without_level_points(pixels.collect());
        match curve.stroke {
            Stroke::Solid => area.draw(&PathElement::new(pixels, curve.colour.stroke_width(2)))?,
            Stroke::Dashed => area.draw(&plotters::element::DashedPathElement::new(pixels, 6, 4, curve.colour))?,
            Stroke::Filled => area.draw(&Polygon::new(frame.closed(pixels), curve.colour))?,
        }
        Ok(())
    }
}

impl Strip {
    /// The title on the left, and the key on the right with its names shortened until they fit.
    fn draw_heading(&self, area: &Area, y: i32) -> Result<()> {
        label(area, &self.title, (LEFT, y), HPos::Left, INK)?;
        let room = RIGHT - LEFT - canvas::width_of(&self.title);
        let width_of = |name: &str, most| 30 + canvas::width_of(&canvas::shorten(name, most));
        let width = |most| self.key.iter().map(|(name, _)| width_of(name, most)).sum::<i32>();
        let most = (6..=32).rev().find(|&most| width(most) <= room).unwrap_or(5);

        let mut x = RIGHT + 13 - width(most);
        for (name, colour) in &self.key {
            area.draw(&Rectangle::new([(x, y - 5), (x + 12, y + 4)], colour.filled()))?;
            label(area, &canvas::shorten(name, most), (x + 17, y), HPos::Left, MUTED)?;
            x += width_of(name, most);
        }
        Ok(())
    }
}

impl Content {
    fn height(&self) -> i32 {
        match self {
            Self::Curves { height, .. } => *height,
            Self::Shares(_) => SHARES_HEIGHT,
            Self::Grid(rows) => row_height(rows) * rows.len() as i32,
        }
    }
}

impl Frame {
    /// The pixel at a `share` of the height.
    fn y(self, share: f64) -> i32 {
        self.bottom - (share.clamp(0.0, 1.0) * f64::from(self.bottom - self.top)).round() as i32
    }

    /// The outline of what lies under `pixels`.
    fn closed(self, mut pixels: Vec<canvas::Pixel>) -> Vec<canvas::Pixel> {
        let (Some(&(left, _)), Some(&(right, _))) = (pixels.first(), pixels.last()) else { return pixels };
        pixels.extend([(right, self.bottom), (left, self.bottom)]);
        pixels
    }
}

fn edge(column: usize) -> i32 {
    LEFT + COLUMN_WIDTH * column as i32
}

fn row_height(rows: &[GridRow]) -> i32 {
    if rows.len() <= MOST_NAMED_ROWS { LABEL_HEIGHT } else { GRID_HEIGHT / rows.len() as i32 }
}

/// At most about `most` multiples of 1, 2 or 5 times a power of ten.
fn round_values(range: Range<f64>, most: i32, least_step: f64) -> Vec<f64> {
    let wanted = ((range.end - range.start) / f64::from(most)).max(least_step);
    let power = 10f64.powf(wanted.log10().floor());
    let step = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * power).find(|&step| step >= wanted);
    let step = step.unwrap_or(10.0 * power);
    let first = (range.start / step).ceil();
    (0..=most).map(|index| (first + f64::from(index)) * step).filter(|&value| value <= range.end).collect()
}

fn draw_scale(area: &Area, frame: Frame, most: f64, least_step: f64) -> Result<()> {
    for value in round_values(0.0..most, (frame.bottom - frame.top) / 20, least_step) {
        let y = frame.y(value / most);
        area.draw(&PathElement::new([(LEFT, y), (RIGHT, y)], GRID))?;
        label(area, &tick(value), (LEFT - 8, y), HPos::Right, MUTED)?;
    }
    Ok(())
}

fn draw_shares(area: &Area, frame: Frame, layers: &[(RGBColor, Vec<f64>)]) -> Result<()> {
    // From the top down, each over the last, so that no seam shows between two.
    for (index, (colour, _)) in layers.iter().enumerate().rev() {
        let outline = (0..COLUMNS).flat_map(|column| {
            let y = frame.y(layers[..=index].iter().map(|(_, shares)| shares[column]).sum());
            [(edge(column), y), (edge(column + 1), y)]
        });
        area.draw(&Polygon::new(frame.closed(without_level_points(outline.collect())), colour))?;
    }
    label(area, "100%", (LEFT - 8, frame.top + 4), HPos::Right, MUTED)?;
    label(area, "0", (LEFT - 8, frame.bottom - 4), HPos::Right, MUTED)
}

/// Leaves out the points in the middle of a level stretch.
fn without_level_points(pixels: Vec<canvas::Pixel>) -> Vec<canvas::Pixel> {
    let stretches = pixels.chunk_by(|(_, y), (_, next_y)| y == next_y);
    let mut ends: Vec<_> = stretches.flat_map(|stretch| [stretch[0], stretch[stretch.len() - 1]]).collect();
    ends.dedup();
    ends
}

fn draw_row_names(area: &Area, frame: Frame, rows: &[GridRow]) -> Result<()> {
    let height = row_height(rows);
    let every = if height >= LABEL_HEIGHT { 1 } else { 2 * LABEL_HEIGHT / height };
    for (index, row) in (0..).zip(rows).step_by(every as usize) {
        let y = frame.top + index * height + height / 2;
        label(area, &canvas::shorten(&row.name, 12), (LEFT - 8, y), HPos::Right, MUTED)?;
    }
    Ok(())
}

/// One path for each colour, which takes a tenth of the bytes of a rectangle for each cell.
fn cells_as_paths(frame: Frame, rows: &[GridRow]) -> Result<String> {
    let height = row_height(rows);
    let mut paths: BTreeMap<String, String> = BTreeMap::new();
    for (index, row) in (0..).zip(rows) {
        let y = frame.top + index * height + height / 2;
        let mut column = 0;
        for run in row.cells.chunk_by(|cell, next| cell == next) {
            if let Some(RGBColor(red, green, blue)) = run[0] {
                let path = paths.entry(format!("#{red:02x}{green:02x}{blue:02x}")).or_default();
                write!(path, "M{} {y}h{}", edge(column), COLUMN_WIDTH * run.len() as i32)?;
            }
            column += run.len();
        }
    }

    let width = if height >= LABEL_HEIGHT { height - 3 } else { height };
    let mut svg = String::new();
    for (colour, path) in paths {
        writeln!(svg, r#"<path stroke="{colour}" stroke-width="{width}" d="{path}"/>"#)?;
    }
    Ok(svg)
}
