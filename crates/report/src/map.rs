//! The nodes where they are, with their edges and risk groups.

use anyhow::Result;
use cofail_model::scenario::{Map, Scenario};
use plotters::prelude::*;

use crate::canvas::{
    self, Area, FULL_WIDTH, HPos, INK, LABEL_HEIGHT, MUTED, PALETTE, Pixel, RUST, class_colours, label, shorten, tint,
    width_of,
};
use crate::plot::extent;

const MARGIN: i32 = 40;
/// Room for the names on the right.
const NAMES: i32 = 110;
const MOST_HEIGHT: f64 = 640.0;

/// The nodes' places in the figure.
struct Layout {
    pixels: Vec<Pixel>,
    height: u32,
}

/// The room that a name takes.
struct Label {
    start: Pixel,
    width: i32,
}

pub fn svg(scenario: &Scenario, map: &Map) -> Result<String> {
    let Layout { pixels, height } = Layout::of(map);
    let classes = class_colours(scenario);
    let shade = tint(RUST, 0.3);
    let mut key: Vec<_> = classes.iter().take(PALETTE.len()).map(|(&class, &colour)| (class, colour)).collect();
    key.push(("risk group", shade));

    canvas::svg(FULL_WIDTH, height, |area| {
        canvas::legend(area, &key)?;
        for group in scenario.groups.iter().filter(|group| group.probability > 0.0) {
            let (hub, _) = group.members[0];
            for &(node, _) in &group.members {
                area.draw(&PathElement::new([pixels[hub], pixels[node]], shade.stroke_width(9)))?;
                area.draw(&Circle::new(pixels[node], 10, shade.filled()))?;
            }
        }
        for edge in &map.edges {
            area.draw(&PathElement::new(edge.map(|node| pixels[node]), tint(MUTED, 0.6)))?;
        }
        // Where nodes share a place, the first one shows.
        for (node, &pixel) in scenario.nodes.iter().zip(&pixels).rev() {
            let colour = node.class.as_deref().map_or(MUTED, |class| classes[class]);
            area.draw(&Circle::new(pixel, 4, colour.filled()))?;
        }
        draw_names(area, scenario, &pixels)
    })
}

/// Leaves out each name that would overlap an earlier one.
fn draw_names(area: &Area, scenario: &Scenario, pixels: &[Pixel]) -> Result<()> {
    let mut taken: Vec<Label> = Vec::new();
    for (node, &(x, y)) in scenario.nodes.iter().zip(pixels) {
        let name = shorten(&node.name, 18);
        let room = Label { start: (x, y), width: width_of(&name) + 10 };
        if !taken.iter().any(|other| room.overlaps(other)) {
            label(area, &name, (x + 8, y), HPos::Left, INK)?;
            taken.push(room);
        }
    }
    Ok(())
}

impl Label {
    fn overlaps(&self, other: &Self) -> bool {
        let (x, y) = self.start;
        let (other_x, other_y) = other.start;
        (other_y - y).abs() <= LABEL_HEIGHT && other_x <= x + self.width && x <= other_x + other.width
    }
}

impl Layout {
    fn of(map: &Map) -> Self {
        let points = plane(map);
        let xs = extent(points.iter().map(|&[x, _]| x), 0.0);
        let ys = extent(points.iter().map(|&[_, y]| y), 0.0);
        let room = f64::from(FULL_WIDTH as i32 - 2 * MARGIN - NAMES);
        let scale = (room / (xs.end - xs.start)).min(MOST_HEIGHT / (ys.end - ys.start));
        let left = MARGIN + ((room - scale * (xs.end - xs.start)) / 2.0) as i32;

        let pixels = points
            .iter()
            .map(|[x, y]| (left + (scale * (x - xs.start)) as i32, MARGIN + (scale * (ys.end - y)) as i32));
        Self { pixels: pixels.collect(), height: (2 * MARGIN) as u32 + (scale * (ys.end - ys.start)) as u32 }
    }
}

/// An equirectangular projection, or a ring if some node has no position.
fn plane(map: &Map) -> Vec<[f64; 2]> {
    let Some(positions) = map.positions.iter().copied().collect::<Option<Vec<[f64; 2]>>>() else {
        let angle = |node: usize| std::f64::consts::TAU * node as f64 / map.positions.len() as f64;
        return (0..map.positions.len()).map(|node| [angle(node).sin(), angle(node).cos()]).collect();
    };
    let latitude = positions.iter().map(|position| position[1]).sum::<f64>() / positions.len() as f64;
    positions.iter().map(|[x, y]| [x * latitude.to_radians().cos(), *y]).collect()
}
