//! From a file's bytes to what they hold. That is told by its first bytes, whatever the file is called.

use std::io::{BufReader, Cursor, Read};

use anyhow::{Context, Result, bail};
use cofail_sheets::Package;
use cofail_text::foreign::{self, HEAD_BYTES};
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

/// A download may pack a packed file again.
const MAX_LAYERS: usize = 2;
const MAX_XZ_MEMORY: u64 = 256 << 20;

pub enum Content {
    /// UTF-8, but for lines in a code page.
    Text(Box<dyn Read>),
    /// UTF-8.
    Json(Box<dyn Read>),
    Workbook(Package),
}

/// Fails, with the format's name, if it is one that cofail does not read.
pub fn open(source: Box<dyn Read>) -> Result<Content> {
    let stream = unpack(source)?;
    if let [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] = stream.head[..] {
        return Ok(Content::Workbook(Package::read(&mut stream.whole())?));
    }
    if let Some(what) = foreign::identify(&stream.head) {
        bail!("it is {what}");
    }

    let encoding = cofail_text::encoding(&stream.head);
    if !is_json(&encoding.decode(&stream.head).0) {
        return Ok(Content::Text(stream.decoded(encoding)));
    }
    let is_code_page =
        encoding == UTF_8 && str::from_utf8(&stream.head).is_err_and(|error| error.error_len().is_some());
    Ok(Content::Json(stream.decoded(if is_code_page { WINDOWS_1252 } else { encoding })))
}

/// Bytes whose first have been read ahead. A pipe may give them one by one.
struct Stream {
    head: Vec<u8>,
    rest: Box<dyn Read>,
}

impl Stream {
    fn new(mut rest: Box<dyn Read>) -> std::io::Result<Self> {
        let mut head = Vec::new();
        rest.by_ref().take(HEAD_BYTES as u64).read_to_end(&mut head)?;
        Ok(Self { head, rest })
    }

    fn whole(self) -> Box<dyn Read> {
        Box::new(Cursor::new(self.head).chain(self.rest))
    }

    fn decoded(self, encoding: &'static Encoding) -> Box<dyn Read> {
        let mut decoder = DecodeReaderBytesBuilder::new();
        decoder.encoding(Some(encoding).filter(|&encoding| encoding != UTF_8)).utf8_passthru(true).strip_bom(true);
        Box::new(decoder.build(self.whole()))
    }
}

fn unpack(source: Box<dyn Read>) -> Result<Stream> {
    let mut stream = Stream::new(source)?;
    for _ in 0..=MAX_LAYERS {
        let unpacked: Box<dyn Read> = match stream.head[..] {
            [0x1f, 0x8b, ..] => Box::new(flate2::read::MultiGzDecoder::new(stream.whole())),
            [0xfd, b'7', b'z', b'X', b'Z', ..] => {
                let decoder =
                    liblzma::stream::Stream::new_stream_decoder(MAX_XZ_MEMORY, liblzma::stream::CONCATENATED)?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(BufReader::new(stream.whole()), decoder))
            }
            _ => return Ok(stream),
        };
        stream = Stream::new(unpacked).context("it is damaged or cut short")?;
    }
    bail!("it is packed more than {MAX_LAYERS} times over; unpack it")
}

/// A log whose lines begin with a time in brackets is not JSON.
fn is_json(start: &str) -> bool {
    let is_remark = |line: &&str| line.trim().is_empty() || line.starts_with(['#', '/', '`']);
    let remarks: usize = start.split_inclusive('\n').take_while(is_remark).map(str::len).sum();
    let start = &start[remarks..];
    let mut marks = start.chars().filter(|c| !c.is_ascii_whitespace());
    match (marks.next(), marks.next()) {
        (Some('{'), Some('"' | '}')) | (Some('['), Some('{' | '[' | ']' | '"')) => true,
        (Some('['), _) => start.trim().ends_with(']') && marks.all(|c| c.is_ascii_digit() || ",.]".contains(c)),
        _ => false,
    }
}
