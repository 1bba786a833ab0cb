//! A list in brackets, taken apart into rows that each carry their own comments.
//!
//! `toml_edit` gives a comment that follows a comma to the next item. A reader gives it to the item on its line.

use toml_edit::{Array, Value};

use super::comments::{self, in_space, prefix, raw, suffix};

const INDENT: &str = "  ";

#[derive(Default)]
pub struct Rows {
    /// The comment beside the opening bracket.
    pub opening: String,
    pub rows: Vec<Row>,
    /// The comments after the last row.
    pub closing: String,
}

pub struct Row {
    above: String,
    pub value: Value,
    beside: String,
}

/// How to lay out a list that has no comments. One that has some always takes a line for each row.
#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    OneLine,
    LineEach,
}

impl Row {
    pub fn new(value: Value) -> Self {
        Self { above: String::new(), value, beside: String::new() }
    }

    pub fn comments(&self) -> String {
        [self.above.as_str(), &comments::inside(&self.value), &self.beside].concat()
    }
}

impl Rows {
    pub fn of(array: Array) -> Self {
        let mut list = Self::default();
        let trailing = raw(array.trailing()).to_owned();
        // What lies between two values, whichever side of the comma it is on.
        let mut space = String::new();
        for mut value in array {
            let decor = std::mem::take(value.decor_mut());
            let above = list.end_line(&(space + prefix(&decor)));
            list.rows.push(Row { above, value, beside: String::new() });
            space = suffix(&decor).to_owned();
        }
        list.closing = list.end_line(&(space + &trailing));
        list
    }

    /// Gives the first line of `space` to what came before it. Returns the comments on the other lines.
    fn end_line(&mut self, space: &str) -> String {
        let (first_line, rest) = space.split_once('\n').unwrap_or((space, ""));
        match self.rows.last_mut() {
            Some(row) => row.beside = in_space(first_line),
            None => self.opening = in_space(first_line),
        }
        in_space(rest)
    }

    pub fn into_array(self, shape: Shape) -> Array {
        let has_comments = !self.opening.is_empty()
            || !self.closing.is_empty()
            || self.rows.iter().any(|row| !row.above.is_empty() || !row.beside.is_empty());
        if !has_comments && (shape == Shape::OneLine || self.rows.len() < 2) {
            return self.rows.into_iter().map(|row| row.value).collect();
        }

        let mut array = Array::new();
        let mut beside_previous = self.opening;
        for Row { above, value, beside } in self.rows {
            let space = line_break(&beside_previous, &above) + INDENT;
            array.push_formatted(value.decorated(space, ""));
            beside_previous = beside;
        }
        array.set_trailing_comma(true);
        array.set_trailing(line_break(&beside_previous, &self.closing));
        array
    }
}

/// Ends a line with the comment `beside`, and goes on with the comments `below`.
fn line_break(beside: &str, below: &str) -> String {
    let mut space = if beside.is_empty() { "\n".to_owned() } else { format!("  {beside}") };
    for comment in below.lines() {
        space.extend([INDENT, comment, "\n"]);
    }
    space
}
