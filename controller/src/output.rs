//! A command's result, as JSON or as text.

use std::fmt::Display;

use anyhow::Result;
use cofail_studies::Answer;
use serde::Serialize;
use serde_json::Value;

use crate::console;

#[derive(Clone, Copy)]
pub struct Output {
    pub json: bool,
}

impl Output {
    pub fn print(self, object: impl Serialize, text: impl Display) -> Result<()> {
        if self.json { console::print(serde_json::to_string(&object)?) } else { console::print(text) }
    }

    pub fn answer(self, answer: Answer) -> Result<()> {
        // The text has them as notes, but whoever pipes the JSON on would not see them.
        if self.json {
            for guess in answer.json["understood"]["guesses"].as_array().into_iter().flatten().filter_map(Value::as_str)
            {
                console::note(format!("Note: {guess}"));
            }
        }
        self.print(answer.json, answer.text)
    }

    /// For a result that is itself a file.
    pub fn print_file(self, object: impl Serialize, text: &str) -> Result<()> {
        if self.json { self.print(object, "") } else { console::print_file(text) }
    }
}
