//! What is wrong with a document, and how that is told to its author.

use std::rc::Rc;

use cofail_text as text;

/// An error quotes this many characters of a line or a setting.
const MAX_QUOTE: usize = 100;
/// A cause may quote a value, which can be as long as the file.
const MAX_CAUSE: usize = 400;

/// Where a value came from.
#[derive(Clone, Debug)]
pub enum Origin {
    /// A byte offset in the file.
    File(usize),
    /// The file as a whole.
    Top,
    /// A `--set KEY=VALUE`.
    Setting(Rc<str>),
}

#[derive(Debug)]
pub struct Problem {
    origin: Origin,
    cause: String,
    help: Option<String>,
}

pub type Result<T> = std::result::Result<T, Problem>;

impl Origin {
    pub fn problem(&self, cause: impl Into<String>) -> Problem {
        Problem { origin: self.clone(), cause: cause.into(), help: None }
    }
}

impl Problem {
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// The place, the cause, the line itself and the advice.
    pub fn explain(&self, label: &str, text: &str) -> String {
        let label = text::visible_line(label);
        let cause = shorten(&self.cause, MAX_CAUSE);
        let mut message = match &self.origin {
            Origin::Top => format!("{label}: {cause}"),
            Origin::Setting(setting) => format!("--set {}: {cause}", shorten(setting, MAX_QUOTE)),
            Origin::File(offset) => {
                let number = text.bytes().take(*offset).filter(|&byte| byte == b'\n').count() + 1;
                let line = shorten(text.lines().nth(number - 1).unwrap_or_default().trim(), MAX_QUOTE);
                format!("{label}:{number}: {cause}\n  {number} | {line}")
            }
        };
        if let Some(help) = &self.help {
            message += &format!("\n  help: {}", text::visible_line(help));
        }
        message
    }
}

/// At most so many characters of `text`, safe to print on one line.
fn shorten(text: &str, most: usize) -> String {
    let start: String = text.chars().take(most).map(|c| if c == '\t' { ' ' } else { c }).collect();
    let short = text::visible_line(&start).into_owned();
    if text.chars().nth(most).is_some() { short + "…" } else { short }
}
