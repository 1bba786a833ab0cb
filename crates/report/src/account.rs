//! A result that is built up piece by piece, for programs, the terminal and a page alike.

use std::path::Path;

use anyhow::Result;
use cofail_text as text;
use maud::{Markup, html};
use serde_json::Value;

use crate::page::{self, Page};

#[derive(Default)]
pub struct Account {
    pub json: Value,
    pub text: String,
    pub html: Vec<Markup>,
}

impl Account {
    pub fn say(&mut self, sentence: &str) {
        self.text += &format!("{sentence}\n");
        self.html.push(html! { p { (sentence) } });
    }

    /// The terminal gets the heading and at most `shown` rows.
    pub fn tabulate(&mut self, title: &str, rows: &[Vec<String>], shown: usize) {
        let hidden = rows.len().saturating_sub(shown + 1);
        let more = if hidden > 0 { format!("and {hidden} more in the report\n") } else { String::new() };
        self.text += &format!("\n{title}\n{}{more}", text::table(&rows[..rows.len() - hidden]));
        self.html.push(html! { section { h3 { (title) } (page::table(rows)) } });
    }

    /// Keeps what `tell` adds from the terminal.
    pub fn in_report_only<T>(&mut self, tell: impl FnOnce(&mut Self) -> T) -> T {
        let said = self.text.len();
        let told = tell(self);
        self.text.truncate(said);
        told
    }

    /// Writes the report, and says where it is.
    pub fn publish(&mut self, page: Page, title: &str, subtitle: &str) -> Result<()> {
        let path = page.write(title, subtitle, html! { @for part in &self.html { (part) } })?;
        self.text += &format!("\nReport: {}", path.display());
        self.json["directory"] = path.parent().map(Path::to_string_lossy).into();
        Ok(())
    }
}
