//! The lines of a file, unpacked and decoded as they are read.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use cofail_sheets::{Book, Package};
use encoding_rs::WINDOWS_1252;

use crate::unpack::{self, Content};

const MAX_LINE_BYTES: usize = 1 << 20;
const MAX_LINES: u64 = 50_000_000;
const MAX_BYTES: u64 = 16 << 30;
const BUFFER_BYTES: usize = 1 << 16;
const ESCAPE: u8 = 0x1b;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// The lines of a text, without their endings.
pub struct Lines {
    source: BufReader<Box<dyn Read>>,
    sheets: Option<Sheets>,
    /// The number of the line that `next_line` last gave.
    pub number: u64,
    /// Lines that `peek` has read.
    ahead: VecDeque<String>,
    bytes: u64,
    /// Whether the last line ended with `\r`, which a `\n` may yet follow.
    after_carriage_return: bool,
}

/// What a file holds in place of lines.
enum Sheets {
    Json(Box<dyn Read>),
    Workbook(Package),
    Read(Box<Book>),
}

impl Lines {
    /// `-` is standard input.
    pub fn open(path: &Path) -> Result<Self> {
        if path == Path::new("-") { Self::new(io::stdin()) } else { Self::new(std::fs::File::open(path)?) }
    }

    /// Fails, with the format's name, if it is one that cofail does not read.
    pub fn new(source: impl Read + 'static) -> Result<Self> {
        let (text, sheets): (Box<dyn Read>, _) = match unpack::open(Box::new(source))? {
            Content::Text(text) => (text, None),
            Content::Json(json) => (Box::new(io::empty()), Some(Sheets::Json(json))),
            Content::Workbook(package) => (Box::new(io::empty()), Some(Sheets::Workbook(package))),
        };
        let source = BufReader::with_capacity(BUFFER_BYTES, text);
        Ok(Self { source, sheets, number: 0, ahead: VecDeque::new(), bytes: 0, after_carriage_return: false })
    }

    /// False for JSON and workbooks, which have no lines, and which only a `Table` can read.
    pub fn is_text(&self) -> bool {
        self.sheets.is_none()
    }

    /// The sheets of JSON or a workbook. They are read when first asked for.
    pub(crate) fn book(&mut self) -> Result<Option<&mut Book>> {
        self.sheets = self.take_book()?.map(|book| Sheets::Read(Box::new(book)));
        match &mut self.sheets {
            Some(Sheets::Read(book)) => Ok(Some(book)),
            _ => Ok(None),
        }
    }

    pub(crate) fn take_book(&mut self) -> Result<Option<Book>> {
        match self.sheets.take() {
            Some(Sheets::Json(mut json)) => cofail_sheets::read_json(&mut json).map(Some),
            Some(Sheets::Workbook(package)) => cofail_sheets::read_workbook(package).map(Some),
            Some(Sheets::Read(book)) => Ok(Some(*book)),
            None => Ok(None),
        }
    }

    /// A line that is still to come, 0 being the next.
    pub fn peek(&mut self, index: usize) -> Result<Option<&str>> {
        while self.ahead.len() <= index {
            let Some(line) = self.read()? else { return Ok(None) };
            self.ahead.push_back(line);
        }
        Ok(Some(&self.ahead[index]))
    }

    pub fn next_line(&mut self) -> Result<Option<String>> {
        match &self.sheets {
            None => self.peek(0)?,
            Some(Sheets::Json(_)) => bail!("it is JSON, which is read only as a log or a workload"),
            Some(Sheets::Workbook(_)) => bail!("it is a workbook, which is read only as a log or a workload"),
            Some(Sheets::Read(_)) => bail!("it has none of the columns wanted"),
        };
        self.number += 1;
        ensure!(self.number <= MAX_LINES, "it is past the limit of {MAX_LINES} lines");
        Ok(self.ahead.pop_front())
    }

    /// The rest of the text, if it is within `most_mib`.
    pub fn whole(mut self, most_mib: usize) -> Result<String> {
        let mut text = String::new();
        while let Some(line) = self.next_line()? {
            text.extend([&line, "\n"]);
            ensure!(text.len() <= most_mib << 20, "it is past the limit of {most_mib} MiB");
        }
        Ok(text)
    }

    fn read(&mut self) -> Result<Option<String>> {
        let number = self.number + self.ahead.len() as u64 + 1;
        let mut line = Vec::new();
        loop {
            let buffer =
                self.source.fill_buf().with_context(|| format!("it is damaged or cut short at line {number}"))?;
            if buffer.is_empty() {
                return Ok((!line.is_empty()).then(|| decode(line)));
            }

            let start = if self.after_carriage_return && buffer[0] == b'\n' { 1 } else { 0 };
            let end = memchr::memchr2(b'\n', b'\r', &buffer[start..]).map(|length| start + length);
            line.extend_from_slice(&buffer[start..end.unwrap_or(buffer.len())]);
            self.after_carriage_return = end.is_some_and(|end| buffer[end] == b'\r');

            let used = end.map_or(buffer.len(), |end| end + 1);
            self.source.consume(used);
            self.bytes += used as u64;
            ensure!(line.len() <= MAX_LINE_BYTES, "line {number} is past the limit of 1 MiB");
            ensure!(self.bytes <= MAX_BYTES, "it is past the limit of 16 GiB");
            if end.is_some() {
                return Ok(Some(decode(line)));
            }
        }
    }
}

/// What is not UTF-8 is nearly always a Western code page, and any other still tells names apart.
fn decode(mut line: Vec<u8>) -> String {
    // Files that were joined keep their marks.
    if line.starts_with(BYTE_ORDER_MARK) {
        line.drain(..BYTE_ORDER_MARK.len());
    }
    if line.contains(&ESCAPE) {
        line = without_colours(&line);
    }
    String::from_utf8(line).unwrap_or_else(|other| {
        let (text, ..) = WINDOWS_1252.decode(other.as_bytes());
        text.into_owned()
    })
}

/// Without the codes, such as `ESC[32m`, that colour a terminal's output.
fn without_colours(line: &[u8]) -> Vec<u8> {
    let mut pieces = line.split(|&byte| byte == ESCAPE);
    let mut plain = pieces.next().unwrap_or_default().to_vec();
    for piece in pieces {
        let numbers = piece.iter().skip(1).take_while(|&&byte| byte.is_ascii_digit() || byte == b';').count();
        if piece.starts_with(b"[") && piece.get(1 + numbers) == Some(&b'm') {
            plain.extend(&piece[2 + numbers..]);
        } else {
            plain.push(ESCAPE);
            plain.extend(piece);
        }
    }
    plain
}
