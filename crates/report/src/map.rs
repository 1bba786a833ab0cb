//! The nodes where they are, with their edges and risk groups.

use anyhow::Result;
use cofail_model::scenario::{Map, Scenario};
use plotters::prelude::*;

use crate::canvas::{self, FULL_WIDTH, HPos, INK, MUTED, RUST, class_colours, label, shorten, tint, width_of};
use crate::plot::extent;

const MARGIN: i32 = 40;
/// Room for the names on the right.
const NAMES: i32 = 110;
const MOST_HEIGHT: f64 = 640.0;

pub fn svg(scenario: &Scenario, map: &Map) -> Result<String> {
    let points = plane(map);
    let [xs, ys] = [0, 1].map(|axis| extent(points.iter().map(|point| point[axis]), 0.0));
    let room = f64::from(FULL_WIDTH as i32 - 2 * MARGIN - NAMES);
    let scale = (room / (xs.end - xs.start)).min(MOST_HEIGHT / (ys.end - ys.start));
    let left = MARGIN + ((room - scale * (xs.end - xs.start)) / 2.0) as i32;
    let at = |node: usize| {
        (left + (scale * (points[node][0] - xs.start)) as i32, MARGIN + (scale * (ys.end - points[node][1])) as i32)
    };
    let classes = class_colours(scenario);

    canvas::svg(FULL_WIDTH, (2 * MARGIN) as u32 + (scale * (ys.end - ys.start)) as u32, |area| {
        let key: Vec<_> = classes
            .iter()
            .take(8)
            .map(|(&class, &colour)| (class, colour))
            .chain([("risk group", tint(RUST, 0.3))])
            .collect();
        canvas::legend(area, &key)?;
        for group in scenario.groups.iter().filter(|group| group.probability > 0.0) {
            for &(node, _) in &group.members {
                area.draw(&PathElement::new([at(group.members[0].0), at(node)], tint(RUST, 0.3).stroke_width(9)))?;
                area.draw(&Circle::new(at(node), 10, tint(RUST, 0.3).filled()))?;
            }
        }
        map.edges.iter().try_for_each(|edge| area.draw(&PathElement::new(edge.map(at), tint(MUTED, 0.6))))?;
        let mut named: Vec<((i32, i32), i32)> = Vec::new();
        // Where nodes share a place, the first one shows.
        for (node, spec) in scenario.nodes.iter().enumerate().rev() {
            area.draw(&Circle::new(at(node), 4, spec.class.as_deref().map_or(MUTED, |class| classes[class]).filled()))?;
        }
        for (node, spec) in scenario.nodes.iter().enumerate() {
            let ((x, y), name) = (at(node), shorten(&spec.name, 18));
            let width = width_of(&name) + 10;
            if named.iter().all(|&((left, top), other)| (top - y).abs() > 13 || left > x + width || x > left + other) {
                named.push(((x, y), width));
            }
        }
        for (node, spec) in scenario.nodes.iter().enumerate() {
            if let Some(index) = named.iter().position(|&(place, _)| place == at(node)) {
                let ((x, y), _) = named.swap_remove(index);
                label(area, &shorten(&spec.name, 18), (x + 8, y), HPos::Left, INK)?;
            }
        }
        Ok(())
    })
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
