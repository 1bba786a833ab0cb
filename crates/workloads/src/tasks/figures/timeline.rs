//! One trial's timeline, with a row for each node.

use anyhow::Result;
use cofail_model::scenario::Scenario;
use cofail_report::canvas::{
    self, AMBER, Area, FULL_WIDTH, GRID, HPos, INK, LABEL_HEIGHT, MUTED, PLUM, Pixel, RUST, font, label, tint,
};
use cofail_report::plot::tick;
use plotters::prelude::*;

use cofail_ledger::{Span, SpanKind, Timeline};

/// More lines than this would hide the rows.
const MOST_BATCHES: usize = 120;
const SERVICE: RGBColor = RGBColor(127, 184, 216);
const PARTITION: RGBColor = RGBColor(110, 110, 110);
const GOLDEN_RATIO: f64 = 0.618_033_988_75;

/// Draws spans between the axes.
struct Rows<'a, 'b> {
    area: &'a Area<'b>,
    /// The horizontal pixel of a model time.
    x: &'a dyn Fn(f32) -> i32,
    top: i32,
    height: i32,
}

pub fn svg(scenario: &Scenario, timeline: &Timeline) -> Result<String> {
    let nodes = scenario.nodes.len() as i32;
    let height = (800 / nodes).clamp(2, 16);
    let names: Vec<String> = scenario.nodes.iter().map(|node| canvas::shorten(&node.name, 16)).collect();
    let left = 18 + names.iter().map(|name| canvas::width_of(name)).max().unwrap_or(0);
    let end = end_of_axis(scenario, timeline);

    canvas::svg(FULL_WIDTH, (nodes * height + 76) as u32, |area| {
        let top = draw_legend(area, timeline)?;
        let mut chart = ChartBuilder::on(area)
            .margin_top(top)
            .margin_left(left)
            .margin_right(22)
            .x_label_area_size(44)
            .build_cartesian_2d(0.0..end, 0.0..1.0)?;
        chart
            .configure_mesh()
            .disable_y_mesh()
            .x_labels(12)
            .max_light_lines(0)
            .bold_line_style(GRID)
            .axis_style(MUTED)
            .label_style(font(MUTED))
            .axis_desc_style(font(INK))
            .x_desc("model time (s)")
            .set_all_tick_mark_size(3)
            .x_label_formatter(&|&time| tick(time))
            .draw()?;

        let rows = Rows { area, x: &|time| chart.backend_coord(&(f64::from(time).min(end), 0.0)).0, top, height };
        let crashes = spans(timeline, SpanKind::Crash).chain(spans(timeline, SpanKind::Outage));
        let crashes: Vec<&Span> = crashes.filter(|span| f64::from(span.from) <= end).collect();
        rows.draw_spans(timeline, &crashes, end)?;
        rows.draw_names(&names, &crashes, left - 8)
    })
}

fn spans(timeline: &Timeline, kind: SpanKind) -> impl Iterator<Item = &Span> {
    timeline.spans.iter().filter(move |span| span.kind() == kind)
}

fn end_of_axis(scenario: &Scenario, timeline: &Timeline) -> f64 {
    let events = timeline.spans.iter().filter(|span| span.kind() != SpanKind::Partition);
    let last = events.map(|span| f64::from(span.until)).fold(0.0, f64::max);
    let length = if last > 0.0 { last.min(scenario.horizon()) } else { scenario.deadline.unwrap_or(1.0) };
    1.02 * length
}

/// Returns the height that it took.
fn draw_legend(area: &Area, timeline: &Timeline) -> Result<i32> {
    let batches = match spans(timeline, SpanKind::Batch).count().div_ceil(MOST_BATCHES) {
        0 | 1 => "batch in flight".to_owned(),
        every => format!("batch in flight (1 in {every})"),
    };
    let mut key = vec![
        ("serving", SERVICE),
        (batches.as_str(), AMBER),
        ("batch returned or lost", PLUM),
        ("crash", RUST),
        ("notice arrives", INK),
    ];
    if spans(timeline, SpanKind::Partition).next().is_some() {
        key.push(("partition", PARTITION));
    }
    canvas::legend(area, &key)
}

impl Rows<'_, '_> {
    /// What is drawn later lies on top.
    fn draw_spans(&self, timeline: &Timeline, crashes: &[&Span], end: f64) -> Result<()> {
        for service in spans(timeline, SpanKind::Service) {
            let at_least_a_pixel = (self.x)(service.from) + 1;
            self.draw_bar(service, (self.x)(service.until).max(at_least_a_pixel), SERVICE)?;
        }
        for crash in crashes {
            let back = if crash.kind() == SpanKind::Outage { crash.until } else { f32::MAX };
            self.draw_bar(crash, (self.x)(back), tint(RUST, 0.25))?;
        }
        for partition in spans(timeline, SpanKind::Partition).filter(|span| f64::from(span.from) <= end) {
            self.draw_frame(partition, PARTITION)?;
        }
        for batch in thinned(spans(timeline, SpanKind::Batch).collect()) {
            self.draw_arrow(batch, AMBER.mix(0.7).into())?;
        }
        let failed = spans(timeline, SpanKind::Returned).chain(spans(timeline, SpanKind::Undelivered));
        for batch in thinned(failed.collect()) {
            self.draw_arrow(batch, PLUM.into())?;
        }
        for notice in spans(timeline, SpanKind::Notice).filter(|span| f64::from(span.until) <= end) {
            self.area.draw(&Circle::new(self.arrival(notice), (self.height / 7).max(1), INK.filled()))?;
        }
        for crash in crashes {
            self.area.draw(&Cross::new(self.start(crash), 5, RUST.stroke_width(3)))?;
        }
        Ok(())
    }

    /// Where names would overlap, those of crashed nodes win.
    fn draw_names(&self, names: &[String], crashes: &[&Span], right: i32) -> Result<()> {
        let crashed = crashes.iter().map(|crash| (crash.node, RUST));
        let all = (0..names.len() as u32).map(|node| (node, INK));
        let mut taken: Vec<i32> = Vec::new();
        for (node, colour) in crashed.chain(all) {
            let y = self.middle(node);
            if taken.iter().all(|other| (other - y).abs() >= LABEL_HEIGHT) {
                taken.push(y);
                label(self.area, &names[node as usize], (right, y), HPos::Right, colour)?;
            }
        }
        Ok(())
    }

    fn draw_bar(&self, span: &Span, right: i32, colour: RGBColor) -> Result<()> {
        let top = self.top + span.node as i32 * self.height + self.height / 6;
        let bottom = top + self.height - 1 - self.height / 4;
        Ok(self.area.draw(&Rectangle::new([((self.x)(span.from), top), (right, bottom)], colour.filled()))?)
    }

    /// Around the whole row, so that what the node does meanwhile stays in sight.
    fn draw_frame(&self, span: &Span, colour: RGBColor) -> Result<()> {
        let top = self.top + span.node as i32 * self.height;
        let corners = [((self.x)(span.from), top), ((self.x)(span.until), top + self.height - 1)];
        self.area.draw(&Rectangle::new(corners, colour.mix(0.25).filled()))?;
        Ok(self.area.draw(&Rectangle::new(corners, colour))?)
    }

    fn draw_arrow(&self, span: &Span, style: ShapeStyle) -> Result<()> {
        self.area.draw(&PathElement::new([self.start(span), self.arrival(span)], style))?;
        Ok(self.area.draw(&Circle::new(self.arrival(span), 2, style.filled()))?)
    }

    fn start(&self, span: &Span) -> Pixel {
        ((self.x)(span.from), self.middle(span.node))
    }

    fn arrival(&self, span: &Span) -> Pixel {
        ((self.x)(span.until), self.middle(span.peer))
    }

    /// The scheduler's is below the last row.
    fn middle(&self, node: u32) -> i32 {
        self.top + node as i32 * self.height + self.height / 2
    }
}

/// About `MOST_BATCHES` of `spans`. Steps of the golden ratio cannot fall in time with the order of the nodes.
fn thinned(spans: Vec<&Span>) -> impl Iterator<Item = &Span> {
    let share = 1.0 / spans.len().div_ceil(MOST_BATCHES) as f64;
    let numbered = spans.into_iter().enumerate();
    numbered.filter(move |&(index, _)| (index as f64 * GOLDEN_RATIO).fract() < share).map(|(_, span)| span)
}
