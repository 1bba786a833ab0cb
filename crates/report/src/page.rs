//! One self-contained HTML page, with each of its figures also saved as SVG.

use std::path::{Path, PathBuf};

use anyhow::Result;
use cofail_store::write_file;
use maud::{DOCTYPE, Markup, PreEscaped, html};

/// More rows than this would push the rest of a page out of sight.
pub const MOST_ROWS: usize = 60;

pub struct Page {
    directory: PathBuf,
}

impl Page {
    pub fn new(directory: &Path) -> Self {
        Self { directory: directory.to_owned() }
    }

    /// Saves `svg` as `figures/NAME.svg`, and returns it as a part of the page.
    pub fn figure(&self, name: &str, title: &str, caption: &str, svg: String) -> Result<Markup> {
        write_file(&self.directory.join(format!("figures/{name}.svg")), &svg)?;
        Ok(html! { figure id=(name) { h3 { (title) } p { (caption) } (PreEscaped(svg)) } })
    }

    pub fn write(self, title: &str, subtitle: &str, body: Markup) -> Result<PathBuf> {
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (title) " · cofail" }
                    style { (PreEscaped(include_str!("style.css"))) }
                }
                body { main { header { h1 { (title) } p { (subtitle) } } (body) } }
            }
        };
        let path = self.directory.join("report.html");
        write_file(&path, &page.into_string())?;
        Ok(path)
    }
}

/// A sentence that stands where a figure would.
pub fn note(sentence: &str) -> Markup {
    html! { section { p { (sentence) } } }
}

/// The first row is the heading.
pub fn table(rows: &[Vec<String>]) -> Markup {
    html! {
        div.scroll { table {
            @for (index, row) in rows.iter().enumerate() {
                tr { @for cell in row { @if index == 0 { th { (cell) } } @else { td { (cell) } } } }
            }
        } }
    }
}

/// Like `table`, but a long one is shown only on a click.
pub fn folded_table(rows: &[Vec<String>]) -> Markup {
    html! {
        @if rows.len() > MOST_ROWS {
            details { summary { (rows.len() - 1) " rows" } (table(rows)) }
        } @else {
            (table(rows))
        }
    }
}
