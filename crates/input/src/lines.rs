//! The lines of a file, unpacked and decoded as they are read.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{UTF_8, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

const MAX_LINE_BYTES: usize = 1 << 20;
const MAX_LINES: u64 = 50_000_000;
const MAX_BYTES: u64 = 16 << 30;
const MAX_XZ_MEMORY: u64 = 256 << 20;
const BUFFER_BYTES: usize = 1 << 16;

/// The lines of a text, without their endings.
pub struct Lines {
    source: Box<dyn BufRead>,
    /// The number of the line that `next_line` last gave.
    pub number: u64,
    /// Lines that `peek` has read.
    ahead: VecDeque<String>,
    bytes: u64,
    /// Whether the last line ended with `\r`, which a `\n` may yet follow.
    after_carriage_return: bool,
}

impl Lines {
    /// `-` is standard input.
    pub fn open(path: &Path) -> Result<Self> {
        if path == Path::new("-") { Self::new(std::io::stdin()) } else { Self::new(std::fs::File::open(path)?) }
    }

    pub fn new(source: impl Read + 'static) -> Result<Self> {
        let mut unpacked = BufReader::new(unpack(source)?);
        let encoding = Some(cofail_text::encoding(unpacked.fill_buf()?)).filter(|&encoding| encoding != UTF_8);
        let decoded =
            DecodeReaderBytesBuilder::new().encoding(encoding).utf8_passthru(true).strip_bom(true).build(unpacked);
        let source = Box::new(BufReader::with_capacity(BUFFER_BYTES, decoded));
        Ok(Self { source, number: 0, ahead: VecDeque::new(), bytes: 0, after_carriage_return: false })
    }

    /// False for JSON and workbooks, which only a `Table` can read.
    pub fn is_text(&self) -> bool {
        true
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
        self.peek(0)?;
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

/// Tells gzip and xz by their first bytes, whatever the file is called.
fn unpack(source: impl Read + 'static) -> Result<Box<dyn Read>> {
    let mut raw = BufReader::new(source);
    match raw.fill_buf()? {
        [0x1f, 0x8b, ..] => Ok(Box::new(flate2::bufread::MultiGzDecoder::new(raw))),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => {
            let stream = liblzma::stream::Stream::new_stream_decoder(MAX_XZ_MEMORY, liblzma::stream::CONCATENATED)?;
            Ok(Box::new(liblzma::bufread::XzDecoder::new_stream(raw, stream)))
        }
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            bail!("it is a workbook or a zip archive; save it as CSV")
        }
        _ => Ok(Box::new(raw)),
    }
}

/// What is not UTF-8 is nearly always a Western code page, and any other still tells names apart.
fn decode(line: Vec<u8>) -> String {
    String::from_utf8(line).unwrap_or_else(|other| {
        let (text, ..) = WINDOWS_1252.decode(other.as_bytes());
        text.into_owned()
    })
}
