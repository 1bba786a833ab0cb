//! The look that every figure shares, on top of plotters.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use cofail_model::scenario::Scenario;
use plotters::coord::Shift;
use plotters::prelude::*;
pub use plotters::style::text_anchor::HPos;
use plotters::style::text_anchor::{Pos, VPos};

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
/// From the left, and from the top.
pub type Pixel = (i32, i32);

pub const FULL_WIDTH: u32 = 1040;
pub const HALF_WIDTH: u32 = 510;
/// Labels closer than this overlap.
pub const LABEL_HEIGHT: i32 = 13;

pub const INK: RGBColor = RGBColor(31, 41, 55);
pub const MUTED: RGBColor = RGBColor(107, 114, 128);
pub const GRID: RGBColor = RGBColor(229, 231, 235);
// From Okabe and Ito's palette, which colour-blind readers can tell apart.
pub const SEA: RGBColor = RGBColor(0, 114, 178);
pub const AMBER: RGBColor = RGBColor(230, 159, 0);
pub const LEAF: RGBColor = RGBColor(0, 158, 115);
pub const RUST: RGBColor = RGBColor(213, 94, 0);
pub const PLUM: RGBColor = RGBColor(204, 121, 167);
pub const SKY: RGBColor = RGBColor(86, 180, 233);

pub const PALETTE: [RGBColor; 8] = [SEA, AMBER, LEAF, PLUM, RUST, SKY, MUTED, INK];

pub fn colour(index: usize) -> RGBColor {
    PALETTE[index % PALETTE.len()]
}

/// The colour of each class of nodes, the same in every figure.
pub fn class_colours(scenario: &Scenario) -> BTreeMap<&str, RGBColor> {
    let classes: BTreeSet<&str> = scenario.nodes.iter().filter_map(|node| node.class.as_deref()).collect();
    classes.into_iter().zip((0..).map(colour)).collect()
}

/// `colour` thinned with white.
pub fn tint(colour: RGBColor, strength: f64) -> RGBColor {
    let mix = |channel: u8| (255.0 - strength * f64::from(255 - channel)) as u8;
    RGBColor(mix(colour.0), mix(colour.1), mix(colour.2))
}

/// Draws an SVG document.
pub fn svg(width: u32, height: u32, draw: impl FnOnce(&Area) -> Result<()>) -> Result<String> {
    let mut text = String::new();
    {
        let area = SVGBackend::with_string(&mut text, (width, height)).into_drawing_area();
        area.fill(&WHITE)?;
        draw(&area)?;
        area.present()?;
    }
    Ok(text)
}

/// Text of 12 pixels. plotters divides the size by 1.24.
pub fn font(colour: RGBColor) -> TextStyle<'static> {
    let font = FontDesc::new(FontFamily::Name("Helvetica, Arial, sans-serif"), 12.0 * 1.24, FontStyle::Normal);
    TextStyle { font, color: plotters::style::Color::to_backend_color(&colour), pos: Pos::default() }
}

/// Writes `text`, centred vertically on `at`.
pub fn label(area: &Area, text: &str, at: Pixel, anchor: HPos, colour: RGBColor) -> Result<()> {
    Ok(area.draw_text(text, &font(colour).pos(Pos::new(anchor, VPos::Center)), at)?)
}

/// About how wide `text` is, in pixels.
pub fn width_of(text: &str) -> i32 {
    text.chars().map(|c| if c.is_ascii() && !c.is_uppercase() { 13 } else { 19 }).sum::<i32>() / 2
}

/// Shortens a name in the middle, because names of one family differ at the end.
pub fn shorten(name: &str, most: usize) -> String {
    let chars: Vec<char> = name.chars().collect();
    if chars.len() <= most {
        return name.to_owned();
    }
    chars[..most / 2].iter().chain(&['…']).chain(&chars[chars.len() + 1 - most.div_ceil(2)..]).collect()
}

/// Draws a key along the top, and returns the height that it took.
pub fn legend(area: &Area, entries: &[(impl AsRef<str>, RGBColor)]) -> Result<i32> {
    let (mut x, mut y) = (8, 12);
    for (text, colour) in entries {
        let text = text.as_ref();
        let width = 34 + width_of(text);
        if x > 8 && x + width > area.dim_in_pixel().0 as i32 {
            (x, y) = (8, y + 18);
        }
        area.draw(&Rectangle::new([(x, y - 5), (x + 12, y + 4)], colour.filled()))?;
        label(area, text, (x + 17, y), HPos::Left, INK)?;
        x += width;
    }
    Ok(if entries.is_empty() { 8 } else { y + 16 })
}
