//! Cells between separators, quoted or not.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LineEnd {
    EndsRow,
    /// A quoted cell may go on in the next line.
    InsideQuotes,
}

/// Quotes count only round a whole cell, because Slurm and the archives do not escape theirs.
pub fn split(separator: char, mut rest: &str, mut cell: impl FnMut(&str)) -> LineEnd {
    let mut line_end = LineEnd::EndsRow;
    loop {
        let mut end = rest.find(separator);
        let text = rest[..end.unwrap_or(rest.len())].trim();
        match text.starts_with('"').then(|| Quoted::read(rest, separator)) {
            Some(Quoted::Whole { content, separator_at }) => {
                cell(content.trim());
                end = separator_at;
            }
            // Slurm, which separates by bars, quotes nothing.
            Some(Quoted::Unclosed) if separator != '|' => {
                cell(text);
                line_end = LineEnd::InsideQuotes;
            }
            _ => cell(text),
        }
        let Some(end) = end else { return line_end };
        rest = &rest[end + separator.len_utf8()..];
    }
}

/// A cell that opens with a quote.
enum Quoted {
    Whole {
        content: String,
        separator_at: Option<usize>,
    },
    /// The quote closes before the cell ends.
    Partly,
    Unclosed,
}

impl Quoted {
    /// Reads the cell with which `rest` begins.
    fn read(rest: &str, separator: char) -> Self {
        let mut inside = false;
        let separator_at = rest.find(|c| {
            if c == '"' {
                inside = !inside;
            }
            c == separator && !inside
        });
        if inside {
            return Self::Unclosed;
        }
        let whole = rest[..separator_at.unwrap_or(rest.len())].trim();
        match whole[1..].strip_suffix('"') {
            Some(content) => Self::Whole { content: content.replace("\"\"", "\""), separator_at },
            None => Self::Partly,
        }
    }
}
