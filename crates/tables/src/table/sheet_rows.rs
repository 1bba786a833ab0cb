//! The rows of a table in JSON or a workbook, from the first sheet that has the wanted header.

use anyhow::Result;
use cofail_sheets::{Book, Format, Record};

use super::header::{FirstLine, Header, list};
use super::row::Row;
use super::sample::PREAMBLE;
use crate::skipped::{ABOVE_HEADER, REPEATED_HEADER, Skipped};

/// Where in a book the table is.
pub struct Choice {
    pub header: Header,
    pub guesses: Vec<String>,
    sheet: usize,
    titles: usize,
    has_header_row: bool,
}

pub fn choose(book: &mut Book, first_line: FirstLine, is_header: &dyn Fn(&Header) -> bool) -> Result<Option<Choice>> {
    let mut choices = Vec::new();
    for sheet in 0..book.sheets.len() {
        choices.extend(candidates(book, sheet, first_line)?.into_iter().find(|choice| is_header(&choice.header)));
    }
    if choices.is_empty() {
        return Ok(None);
    }
    // A table of one column is more likely a note beside the real one.
    let mut choice = choices.remove(choices.iter().position(|choice| choice.header.len() > 1).unwrap_or(0));
    let name = |choice: &Choice| book.sheets[choice.sheet].name.as_str();
    let kind = if book.format == Format::Workbook { "sheet" } else { "list" };
    let chosen = match name(&choice) {
        "" => "the outermost list".to_owned(),
        name => format!("the {kind} {}", list([name].into_iter())),
    };
    if !choices.is_empty() {
        let others = list(choices.iter().map(name));
        choice.guesses.push(format!(
            "Only {chosen} is read, though such columns are also in {others}. To read those too, put all rows in one {kind}."
        ));
    } else if book.format == Format::Workbook && book.sheets.len() > 1 {
        choice
            .guesses
            .push(format!("Of {} sheets, {chosen} is read, as it has the columns wanted.", book.sheets.len()));
    }
    Ok(Some(choice))
}

/// In the sheet with the most rows, the first row that has the most cells.
pub fn likeliest_header(book: &mut Book) -> Result<Header> {
    let longest = (0..book.sheets.len()).rev().max_by_key(|&sheet| book.sheets[sheet].rows).unwrap_or(0);
    let headers = candidates(book, longest, FirstLine::Header)?.into_iter().map(|choice| choice.header);
    let names = |header: &Header| (0..header.len()).filter(|&column| !header.name(column).is_empty()).count();
    Ok(headers.rev().max_by_key(names).unwrap_or_default())
}

/// The headers that `sheet` may have, from the top.
fn candidates(book: &mut Book, sheet: usize, first_line: FirstLine) -> Result<Vec<Choice>> {
    let choice = |header, titles, has_header_row| Choice { header, guesses: Vec::new(), sheet, titles, has_header_row };
    if let Some(keys) = &book.sheets[sheet].keys {
        return Ok(vec![choice(Header::nested(keys), 0, false)]);
    }
    book.open(sheet)?;
    let (mut record, mut rows) = (Record::default(), Vec::new());
    while rows.len() < PREAMBLE && book.read(&mut record)? {
        let mut row = Row::default();
        fill(&mut row, &record, usize::MAX);
        rows.push(row);
    }
    if first_line == FirstLine::Row {
        return Ok(vec![choice(Header::numbered(rows.iter().map(Row::width).max().unwrap_or(0)), 0, false)]);
    }
    // A cell alone in its row is a title, unless most rows are like that.
    let is_alone = |row: &Row| row.cells().filter(|cell| !cell.is_empty()).count() == 1;
    let has_one_column = 2 * rows.iter().filter(|row| is_alone(row)).count() > rows.len();
    let (alone, several): (Vec<_>, Vec<_>) = rows.iter().enumerate().partition(|(_, row)| is_alone(row));
    let headers = several.into_iter().chain(alone.into_iter().filter(|_| has_one_column));
    Ok(headers.map(|(titles, row)| choice(Header::of(row.cells()), titles, true)).collect())
}

/// Cells from `width` on are left out.
fn fill(row: &mut Row, record: &Record, width: usize) {
    row.clear();
    row.line = record.line;
    for (column, text) in record.cells().take_while(|&(column, _)| column < width) {
        while row.width() < column {
            row.push("");
        }
        row.push(text);
    }
}

pub struct SheetRows {
    book: Book,
    sheet: usize,
    record: Record,
}

impl SheetRows {
    /// Goes to the first row.
    pub fn open(mut book: Book, choice: &Choice, skipped: &mut Skipped) -> Result<Self> {
        let mut record = Record::default();
        book.open(choice.sheet)?;
        for _ in 0..choice.titles {
            book.read(&mut record)?;
            skipped.add(ABOVE_HEADER, record.line, record.cells().next().map_or("", |(_, text)| text));
        }
        if choice.has_header_row {
            book.read(&mut record)?;
        }
        Ok(Self { book, sheet: choice.sheet, record })
    }

    pub fn format(&self) -> String {
        let sheet = &self.book.sheets[self.sheet];
        let name = list([sheet.name.as_str()].into_iter());
        let format = match self.book.format {
            Format::Workbook => return format!("an xlsx workbook, the sheet {name}"),
            Format::Json => "JSON",
            Format::JsonLines => "JSON lines",
        };
        let list = if sheet.name.is_empty() { String::new() } else { format!(", the list {name}") };
        let numbering = if sheet.is_one_line { ", each object counted as a line" } else { "" };
        format!("{format}{list}{numbering}")
    }

    pub fn read(&mut self, header: &Header, row: &mut Row, skipped: &mut Skipped) -> Result<bool> {
        while self.book.read(&mut self.record)? {
            fill(row, &self.record, header.len());
            if row.is_blank() {
                skipped.add("blank", row.line, "");
            } else if self.book.format == Format::Workbook && header.is_repeated_by(row)? {
                skipped.add(REPEATED_HEADER, row.line, row.cell(0));
            } else {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
