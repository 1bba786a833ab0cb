//! Amounts as horizontal bars.

use anyhow::Result;
use plotters::prelude::*;

use crate::canvas::{self, FULL_WIDTH, HALF_WIDTH, HPos, INK, MUTED, label};

pub const MOST_BARS: usize = 10;
const ROW_HEIGHT: i32 = 26;
/// The least pixels to the right of the longest bar, for its number.
const NUMBER_WIDTH: i32 = 70;

pub struct Bar {
    pub name: String,
    pub amount: f64,
    /// The amount in words.
    pub shown: String,
    pub colour: RGBColor,
}

/// A whole in its parts.
pub struct Stack {
    pub name: String,
    pub parts: Vec<Bar>,
}

/// A bar for each of the largest `counts`, and a line for the rest.
pub fn ranked(mut counts: Vec<(String, u64)>, colour: RGBColor) -> Result<String> {
    counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let rest = counts.split_off(counts.len().min(MOST_BARS));
    let last_line = rest.first().map(|(_, most)| format!("and {} more, with at most {most} each", rest.len()));
    let bar = |(name, count): (String, u64)| Bar { name, amount: count as f64, shown: count.to_string(), colour };
    listed(&counts.into_iter().map(bar).collect::<Vec<_>>(), last_line)
}

/// The bars in their order.
pub fn listed(bars: &[Bar], last_line: Option<String>) -> Result<String> {
    let rows = bars.len() + usize::from(last_line.is_some());
    let names: Vec<String> = bars.iter().map(|bar| canvas::shorten(&bar.name, 24)).collect();
    let left = 16 + names.iter().map(|name| canvas::width_of(name)).max().unwrap_or(0);
    let number_width = bars.iter().map(|bar| 12 + canvas::width_of(&bar.shown)).fold(NUMBER_WIDTH, i32::max);
    let room = f64::from(HALF_WIDTH as i32 - left - number_width);
    let largest = bars.iter().map(|bar| bar.amount).fold(f64::MIN_POSITIVE, f64::max);

    canvas::svg(HALF_WIDTH, 12 + ROW_HEIGHT as u32 * rows as u32, |area| {
        for (row, bar) in bars.iter().enumerate() {
            let y = middle(row);
            let right = left + 1 + (room * bar.amount / largest) as i32;
            label(area, &names[row], (left - 8, y), HPos::Right, INK)?;
            area.draw(&Rectangle::new([(left, y - 9), (right, y + 9)], bar.colour.filled()))?;
            label(area, &bar.shown, (right + 6, y), HPos::Left, MUTED)?;
        }
        last_line.map_or(Ok(()), |words| label(area, &words, (left, middle(bars.len())), HPos::Left, MUTED))
    })
}

/// Stacks of the same parts, on one scale. A part that has the room shows its amount.
pub fn stacked(stacks: &[Stack]) -> Result<String> {
    const HEIGHT: i32 = 56;
    let key: Vec<_> = stacks.iter().take(1).flat_map(|stack| &stack.parts).map(|bar| (&bar.name, bar.colour)).collect();
    let totals = stacks.iter().map(|stack| stack.parts.iter().map(|bar| bar.amount).sum());
    let scale = f64::from(FULL_WIDTH - 16) / totals.fold(f64::MIN_POSITIVE, f64::max);

    canvas::svg(FULL_WIDTH, 30 + HEIGHT as u32 * stacks.len() as u32, |area| {
        let below_key = canvas::legend(area, &key)?;
        for (row, stack) in (0..).zip(stacks) {
            let top = below_key + row * HEIGHT;
            label(area, &stack.name, (8, top + 12), HPos::Left, INK)?;
            let mut before = 0.0;
            for bar in stack.parts.iter().filter(|bar| bar.amount > 0.0) {
                let [left, right] = [before, before + bar.amount].map(|amount| 8 + (amount * scale).round() as i32);
                area.draw(&Rectangle::new([(left, top + 22), (right, top + 52)], bar.colour.filled()))?;
                if canvas::width_of(&bar.shown) + 6 < right - left {
                    label(area, &bar.shown, ((left + right) / 2, top + 38), HPos::Center, BLACK)?;
                }
                before += bar.amount;
            }
        }
        Ok(())
    })
}

fn middle(row: usize) -> i32 {
    18 + ROW_HEIGHT * row as i32
}
