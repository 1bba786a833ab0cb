//! One trial's timeline, with a lane for each node.

use anyhow::Result;
use cofail_model::scenario::Scenario;
use cofail_report::canvas::{self, AMBER, FULL_WIDTH, GRID, HPos, INK, MUTED, PLUM, RUST, font, label, tint};
use cofail_report::plot::tick;
use cofail_testbed::{Span, SpanKind, Timeline};
use plotters::prelude::*;

/// More lines than this would hide the lanes.
const MOST_BATCHES: usize = 120;
const LABEL_HEIGHT: i32 = 13;
const SERVICE: RGBColor = RGBColor(127, 184, 216);

pub fn svg(scenario: &Scenario, timeline: &Timeline) -> Result<String> {
    let nodes = scenario.nodes.len() as i32;
    let lane = (800 / nodes).clamp(2, 16);
    let names: Vec<String> = scenario.nodes.iter().map(|node| canvas::shorten(&node.name, 16)).collect();
    let left = 18 + names.iter().map(|name| canvas::width_of(name)).max().unwrap_or(0);
    let of = |kind: SpanKind| timeline.spans.iter().filter(move |span| span.kind() == kind);
    let last = timeline.spans.iter().map(|span| f64::from(span.until)).fold(0.0, f64::max);
    let end = 1.02 * if last > 0.0 { last.min(scenario.horizon()) } else { scenario.deadline.unwrap_or(1.0) };

    let delivered: Vec<&Span> = of(SpanKind::Batch).collect();
    let every = delivered.len().div_ceil(MOST_BATCHES).max(1);
    let batch_key = if every > 1 { format!("batch in flight (1 in {every})") } else { "batch in flight".to_owned() };
    let key = [
        ("serving", SERVICE),
        (batch_key.as_str(), AMBER),
        ("batch returned or lost", PLUM),
        ("crash", RUST),
        ("notice arrives", INK),
    ];

    canvas::svg(FULL_WIDTH, (nodes * lane + 76) as u32, |area| {
        let top = canvas::legend(area, &key)?;
        let mut chart = ChartBuilder::on(area);
        chart.margin_top(top).margin_left(left).margin_right(22).x_label_area_size(44);
        let mut chart = chart.build_cartesian_2d(0.0..end, 0.0..1.0)?;
        let mut mesh = chart.configure_mesh();
        mesh.disable_y_mesh().x_labels(12).max_light_lines(0).bold_line_style(GRID).axis_style(MUTED);
        mesh.label_style(font(MUTED)).axis_desc_style(font(INK)).x_desc("model time (s)").set_all_tick_mark_size(3);
        mesh.x_label_formatter(&|time| tick(*time)).draw()?;

        let x = |time: f32| chart.backend_coord(&(f64::from(time).min(end), 0.0)).0;
        // Tasks that are issued again come from below the last lane.
        let y = |node: u32| top + node as i32 * lane + lane / 2;
        let bar = |span: &Span, until: i32, colour: RGBColor| {
            let above = top + span.node as i32 * lane + lane / 6;
            area.draw(&Rectangle::new([(x(span.from), above), (until, above + lane - 1 - lane / 4)], colour.filled()))
        };
        let arrow = |span: &Span, style: ShapeStyle| {
            let arrival = (x(span.until), y(span.peer));
            area.draw(&PathElement::new([(x(span.from), y(span.node)), arrival], style))?;
            area.draw(&Circle::new(arrival, 2, style.filled()))
        };
        let crashes: Vec<&Span> = of(SpanKind::Crash).filter(|span| f64::from(span.from) <= end).collect();
        of(SpanKind::Service).try_for_each(|span| bar(span, x(span.until).max(x(span.from) + 1), SERVICE))?;
        crashes.iter().try_for_each(|span| bar(span, x(f32::MAX), tint(RUST, 0.25)))?;
        thinned(&delivered).try_for_each(|span| arrow(span, AMBER.mix(0.7).into()))?;
        let failed: Vec<&Span> = of(SpanKind::Returned).chain(of(SpanKind::Undelivered)).collect();
        thinned(&failed).try_for_each(|span| arrow(span, PLUM.into()))?;
        for notice in of(SpanKind::Notice).filter(|span| f64::from(span.until) <= end) {
            area.draw(&Circle::new((x(notice.until), y(notice.peer)), (lane / 7).max(1), INK.filled()))?;
        }
        crashes
            .iter()
            .try_for_each(|span| area.draw(&Cross::new((x(span.from), y(span.node)), 5, RUST.stroke_width(3))))?;

        // Where names would overlap, those of crashed nodes win.
        let mut named: Vec<u32> = Vec::new();
        for (node, colour) in
            crashes.iter().map(|span| (span.node, RUST)).chain((0..nodes as u32).map(|node| (node, INK)))
        {
            if named.iter().all(|&other| (y(other) - y(node)).abs() >= LABEL_HEIGHT) {
                named.push(node);
                label(area, &names[node as usize], (left - 8, y(node)), HPos::Right, colour)?;
            }
        }
        Ok(())
    })
}

/// About `MOST_BATCHES` of `spans`. Steps of the golden ratio cannot fall in time with the order of the nodes.
fn thinned<'a>(spans: &'a [&'a Span]) -> impl Iterator<Item = &'a Span> {
    let share = 1.0 / spans.len().div_ceil(MOST_BATCHES) as f64;
    (0..)
        .zip(spans)
        .filter(move |(index, _)| (f64::from(*index) * 0.618_033_988_75).fract() < share)
        .map(|(_, span)| *span)
}
