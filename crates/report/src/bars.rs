//! Counts as horizontal bars, the largest first.

use anyhow::Result;
use plotters::prelude::*;

use crate::canvas::{self, HALF_WIDTH, HPos, INK, MUTED, label};

const MOST_BARS: usize = 10;
const ROW_HEIGHT: i32 = 26;
/// The pixels to the right of the longest bar, for its number.
const NUMBER_WIDTH: i32 = 70;

/// A bar for each of the largest `counts`, and a line for the rest.
pub fn ranked(mut counts: Vec<(String, u64)>, colour: RGBColor) -> Result<String> {
    counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let rest = counts.split_off(counts.len().min(MOST_BARS));
    let rows = counts.len() + usize::from(!rest.is_empty());

    let names: Vec<String> = counts.iter().map(|(name, _)| canvas::shorten(name, 24)).collect();
    let left = 16 + names.iter().map(|name| canvas::width_of(name)).max().unwrap_or(0);
    let room = f64::from(HALF_WIDTH as i32 - left - NUMBER_WIDTH);
    let largest = counts.first().map_or(1, |&(_, count)| count.max(1));

    canvas::svg(HALF_WIDTH, 12 + ROW_HEIGHT as u32 * rows as u32, |area| {
        for (row, &(_, count)) in counts.iter().enumerate() {
            let y = middle(row);
            let right = left + 1 + (room * count as f64 / largest as f64) as i32;
            label(area, &names[row], (left - 8, y), HPos::Right, INK)?;
            area.draw(&Rectangle::new([(left, y - 9), (right, y + 9)], colour.filled()))?;
            label(area, &count.to_string(), (right + 6, y), HPos::Left, MUTED)?;
        }
        if let Some((_, most)) = rest.first() {
            let words = format!("and {} more, with at most {most} each", rest.len());
            label(area, &words, (left, middle(MOST_BARS)), HPos::Left, MUTED)?;
        }
        Ok(())
    })
}

fn middle(row: usize) -> i32 {
    18 + ROW_HEIGHT * row as i32
}
