//! A panel for each risk group, with a chip for each member in the colour of its class.

use std::collections::BTreeMap;

use anyhow::Result;
use cofail_model::NodeId;
use cofail_model::scenario::Scenario;
use cofail_text::significant;
use plotters::prelude::*;

use crate::canvas::{
    self, Area, FULL_WIDTH, GRID, HPos, INK, MUTED, PALETTE, Pixel, RUST, label, shorten, tint, width_of,
};

const MOST_GROUPS: usize = 40;
const MOST_CHIPS: usize = 240;
const CHIP_HEIGHT: i32 = 26;
/// The pixels between panels, and to their left.
const GAP: i32 = 10;
const MARGIN: i32 = 4;

struct Panel {
    title: String,
    nodes: Vec<NodeId>,
    is_at_risk: bool,
}

/// Where a panel goes.
struct Frame {
    corner: Pixel,
    width: i32,
    height: i32,
    columns: i32,
}

/// What the chips of all panels share.
struct Chips<'a> {
    scenario: &'a Scenario,
    names: Vec<String>,
    width: i32,
    colours: BTreeMap<&'a str, RGBColor>,
}

pub fn svg(scenario: &Scenario) -> Result<String> {
    let chips = Chips::of(scenario);
    let classes = chips.colours.iter().take(PALETTE.len());
    let key: Vec<_> = classes.map(|(class, &colour)| (shorten(class, 14), colour)).collect();
    let panels = panels(scenario);
    let frames = lay_out(&panels, chips.width, if key.is_empty() { MARGIN } else { 30 });

    canvas::svg(FULL_WIDTH, bottom(&frames) as u32 + 6, |area| {
        canvas::legend(area, &key)?;
        panels.iter().zip(&frames).try_for_each(|(panel, frame)| panel.draw(area, frame, &chips))
    })
}

/// The likeliest groups, and then the nodes that are in none of them.
fn panels(scenario: &Scenario) -> Vec<Panel> {
    let mut groups: Vec<_> = scenario.groups.iter().collect();
    groups.sort_by(|a, b| b.probability.total_cmp(&a.probability));
    groups.truncate(MOST_GROUPS);

    let mut panels = Vec::new();
    for group in &groups {
        let title = format!("{} (π = {})", shorten(&group.name, 30), significant(group.probability, 3));
        let nodes = group.members.iter().map(|&(node, _)| node).collect();
        panels.push(Panel::new(title, nodes, group.probability > 0.0));
    }

    let outside: Vec<NodeId> =
        (0..scenario.nodes.len()).filter(|&node| groups.iter().all(|group| group.hit(node).is_none())).collect();
    if !outside.is_empty() {
        let title = if scenario.groups.len() > MOST_GROUPS { "in none of these groups" } else { "in no risk group" };
        panels.push(Panel::new(title.to_owned(), outside, false));
    }
    panels
}

/// From left to right, in as many lines as it takes.
fn lay_out(panels: &[Panel], chip_width: i32, top: i32) -> Vec<Frame> {
    let mut frames = Vec::new();
    let mut x = MARGIN;
    let mut y = top;
    for panel in panels {
        let columns = (panel.nodes.len() as i32).min((FULL_WIDTH as i32 - 28) / chip_width).max(1);
        let rows = panel.nodes.len().min(MOST_CHIPS).div_ceil(columns as usize) as i32;
        let width = 20 + (columns * chip_width).max(width_of(&panel.title));
        if x + width > FULL_WIDTH as i32 {
            x = MARGIN;
            y = bottom(&frames) + GAP;
        }
        frames.push(Frame { corner: (x, y), width, height: 36 + rows * CHIP_HEIGHT, columns });
        x += width + GAP;
    }
    frames
}

fn bottom(frames: &[Frame]) -> i32 {
    frames.iter().map(|&Frame { corner: (_, top), height, .. }| top + height).max().unwrap_or(0)
}

impl Panel {
    fn new(mut title: String, nodes: Vec<NodeId>, is_at_risk: bool) -> Self {
        if nodes.len() > MOST_CHIPS {
            title += &format!(": the first {MOST_CHIPS} of {} nodes", nodes.len());
        }
        Self { title, nodes, is_at_risk }
    }

    fn draw(&self, area: &Area, frame: &Frame, chips: &Chips) -> Result<()> {
        let (x, y) = frame.corner;
        let (border, ink) = if self.is_at_risk { (RUST, INK) } else { (tint(MUTED, 0.4), MUTED) };
        area.draw(&Rectangle::new([(x, y), (x + frame.width, y + frame.height)], border))?;
        label(area, &self.title, (x + 12, y + 16), HPos::Left, ink)?;
        for (index, &node) in (0..).zip(self.nodes.iter().take(MOST_CHIPS)) {
            let left = x + 12 + index % frame.columns * chips.width;
            let top = y + 30 + index / frame.columns * CHIP_HEIGHT;
            chips.draw(area, node, (left, top))?;
        }
        Ok(())
    }
}

impl<'a> Chips<'a> {
    fn of(scenario: &'a Scenario) -> Self {
        let names: Vec<String> = scenario.nodes.iter().map(|node| shorten(&node.name, 16)).collect();
        let width = 18 + names.iter().map(|name| width_of(name)).fold(14, i32::max);
        let colours = canvas::class_colours(scenario).into_iter().map(|(class, colour)| (class, tint(colour, 0.4)));
        Self { scenario, names, width, colours: colours.collect() }
    }

    fn draw(&self, area: &Area, node: NodeId, (left, top): Pixel) -> Result<()> {
        let fill = self.scenario.nodes[node].class.as_deref().map_or(GRID, |class| self.colours[class]);
        area.draw(&Rectangle::new([(left, top), (left + self.width - 4, top + CHIP_HEIGHT - 4)], fill.filled()))?;
        label(area, &self.names[node], (left + self.width / 2 - 2, top + CHIP_HEIGHT / 2 - 1), HPos::Center, INK)
    }
}
