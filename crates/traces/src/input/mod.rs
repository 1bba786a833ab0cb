//! Files as people save them: packed or not, in any common encoding, with any line ending. Everything is streamed.

pub mod table;
pub mod time;

use std::collections::{BTreeMap, VecDeque};
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{UTF_8, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

const MAX_LINE_BYTES: usize = 1 << 20;
const MAX_LINES: u64 = 50_000_000;
const MAX_BYTES: u64 = 16 << 30;
const MAX_XZ_MEMORY: u64 = 256 << 20;

/// The lines of a text, without their endings.
pub struct Lines {
    source: Box<dyn BufRead>,
    /// The number of the line that `next` last gave.
    pub number: u64,
    ahead: VecDeque<String>,
    bytes: u64,
    after_carriage_return: bool,
}

impl Lines {
    /// `-` is standard input.
    pub fn open(path: &Path) -> Result<Self> {
        if path == Path::new("-") { Self::new(std::io::stdin()) } else { Self::new(std::fs::File::open(path)?) }
    }

    pub fn new(source: impl Read + 'static) -> Result<Self> {
        let mut raw = BufReader::new(source);
        let unpacked: Box<dyn Read> = match raw.fill_buf()? {
            [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(raw)),
            [0xfd, b'7', b'z', b'X', b'Z', ..] => {
                let stream = liblzma::stream::Stream::new_stream_decoder(MAX_XZ_MEMORY, liblzma::stream::CONCATENATED)?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(raw, stream))
            }
            [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                bail!("it is a workbook or a zip archive; save it as CSV")
            }
            _ => Box::new(raw),
        };
        let mut unpacked = BufReader::new(unpacked);
        let encoding = Some(cofail_text::encoding(unpacked.fill_buf()?)).filter(|&encoding| encoding != UTF_8);
        let decoded =
            DecodeReaderBytesBuilder::new().encoding(encoding).utf8_passthru(true).strip_bom(true).build(unpacked);
        let source = Box::new(BufReader::with_capacity(1 << 16, decoded));
        Ok(Self { source, number: 0, ahead: VecDeque::new(), bytes: 0, after_carriage_return: false })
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
        let (mut line, number) = (Vec::new(), self.number + self.ahead.len() as u64 + 1);
        loop {
            let buffer =
                self.source.fill_buf().with_context(|| format!("it is damaged or cut short at line {number}"))?;
            let skip = usize::from(std::mem::take(&mut self.after_carriage_return) && buffer.starts_with(b"\n"));
            let end = memchr::memchr2(b'\n', b'\r', &buffer[skip..]).map(|end| skip + end);
            if buffer.is_empty() && line.is_empty() {
                return Ok(None);
            }
            line.extend_from_slice(&buffer[skip..end.unwrap_or(buffer.len())]);
            self.after_carriage_return = end.is_some_and(|end| buffer[end] == b'\r');
            let used = end.map_or(buffer.len(), |end| end + 1);
            self.source.consume(used);
            self.bytes += used as u64;
            ensure!(line.len() <= MAX_LINE_BYTES, "line {number} is past the limit of 1 MiB");
            ensure!(self.bytes <= MAX_BYTES, "it is past the limit of 16 GiB");
            if end.is_some() || used == 0 {
                // What is not UTF-8 is nearly always a Western code page, and any other still tells names apart.
                return Ok(Some(
                    String::from_utf8(line)
                        .unwrap_or_else(|other| WINDOWS_1252.decode(other.as_bytes()).0.into_owned()),
                ));
            }
        }
    }
}

/// The rows that were left out, by reason.
#[derive(Clone, Debug, Default)]
pub struct Skipped(pub BTreeMap<&'static str, Rows>);

#[derive(Clone, Debug)]
pub struct Rows {
    pub count: u64,
    pub first_line: u64,
    /// What was wrong on that line.
    pub example: String,
}

impl Skipped {
    pub fn add(&mut self, reason: &'static str, line: u64, value: &str) {
        let first = || Rows {
            count: 0,
            first_line: line,
            example: value.chars().filter(|c| !c.is_control()).take(40).collect(),
        };
        self.0.entry(reason).or_insert_with(first).count += 1;
    }

    /// Fails if fewer rows were `used` than were skipped for one of the `suspicious` reasons: the file was misread then.
    pub fn check(&self, used: usize, suspicious: &[&str], advice: &str) -> Result<()> {
        let worst = self.0.iter().filter(|(reason, _)| suspicious.contains(reason)).max_by_key(|(_, rows)| rows.count);
        if let Some((reason, rows)) = worst.filter(|(_, rows)| rows.count > used as u64) {
            bail!("line {}: {reason}, `{}`, as on most rows; {advice}", rows.first_line, rows.example);
        }
        ensure!(used > 0, "it has no usable rows");
        Ok(())
    }
}

/// A finite number, with a decimal point or a decimal comma.
pub fn number(text: &str) -> Option<f64> {
    let comma = || text.split_once(',').and_then(|(whole, part)| format!("{whole}.{part}").parse().ok());
    text.parse().ok().or_else(comma).filter(|number: &f64| number.abs() < 1e18)
}
