//! The zip archive round a workbook. Its parts are measured before the reader, which trusts them, sees them.

use std::io::{BufRead, BufReader, Cursor, Read};

use anyhow::{Context, Result, bail, ensure};
use zip::ZipArchive;

use crate::record::MAX_ROW_BYTES;

const MIB: u64 = 1 << 20;
const MAX_PACKED_MIB: u64 = 256;
const MAX_UNPACKED_MIB: u64 = 1024;
const MAX_PARTS: usize = 10_000;
/// The reader keeps the shared strings in memory.
const MAX_STRINGS_MIB: u64 = 128;
/// It keeps the styles and the lists of parts too, at many times their size.
const MAX_SETTINGS_MIB: u64 = 8;
pub const DAMAGED: &str = "it is a workbook or a zip archive that is damaged or cut short";

/// The bytes of an xlsx workbook that is within the limits.
pub struct Package(pub(crate) Vec<u8>);

impl Package {
    /// `source` is a zip archive. Fails, saying what it is, unless it is a workbook.
    pub fn read(source: &mut dyn Read) -> Result<Self> {
        let mut bytes = Vec::new();
        source.take(MAX_PACKED_MIB * MIB + 1).read_to_end(&mut bytes).context(DAMAGED)?;
        ensure!(
            bytes.len() as u64 <= MAX_PACKED_MIB * MIB,
            "it is a workbook or a zip archive past the limit of {MAX_PACKED_MIB} MiB; unpack it, or save it as CSV"
        );
        let mut archive = ZipArchive::new(Cursor::new(bytes)).context(DAMAGED)?;
        let parts = list_parts(&mut archive)?;
        identify(&parts)?;
        check_sizes(&parts)?;
        for (index, part) in parts.iter().enumerate() {
            check_content(part, &mut archive.by_index(index).context(DAMAGED)?)?;
        }
        Ok(Self(archive.into_inner().into_inner()))
    }
}

struct Part {
    /// In lower case.
    name: String,
    /// Unpacked, as the archive declares it.
    bytes: u64,
}

fn list_parts(archive: &mut ZipArchive<Cursor<Vec<u8>>>) -> Result<Vec<Part>> {
    ensure!(archive.len() <= MAX_PARTS, "it is a zip archive past the limit of {MAX_PARTS} files; unpack it");
    let mut parts = Vec::new();
    for index in 0..archive.len() {
        let part = archive.by_index_raw(index).context(DAMAGED)?;
        parts.push(Part { name: String::from_utf8_lossy(part.name_raw()).to_lowercase(), bytes: part.size() });
    }
    Ok(parts)
}

fn identify(parts: &[Part]) -> Result<()> {
    let has = |ending: &str| parts.iter().any(|part| part.name.ends_with(ending));
    if has("workbook.bin") {
        bail!("it is a binary Excel workbook (xlsb); save it as xlsx or CSV");
    }
    if has("mimetype") && has("content.xml") {
        bail!("it is an OpenDocument file (ods); save it as xlsx or CSV");
    }
    if has("[content_types].xml") && (has("document.xml") || has("presentation.xml")) {
        bail!("it is a Word or PowerPoint document; save its table as xlsx or CSV");
    }
    let is_workbook = parts.iter().any(|part| part.name.contains("workbook") && part.name.ends_with(".xml.rels"));
    ensure!(is_workbook, "it is a zip archive; unpack it with `unzip`, and give one of its files");
    Ok(())
}

fn check_sizes(parts: &[Part]) -> Result<()> {
    let total = parts.iter().fold(0, |sum: u64, part| sum.saturating_add(part.bytes));
    ensure!(
        total <= MAX_UNPACKED_MIB * MIB,
        "unpacked, the workbook is past the limit of {MAX_UNPACKED_MIB} MiB; save it as CSV"
    );
    for Part { name, bytes } in parts {
        let file = name.rsplit(['/', '\\']).next().unwrap_or_default();
        let (what, most_mib) = match file {
            "sharedstrings.xml" => ("shared strings", MAX_STRINGS_MIB),
            "styles.xml" => ("styles", MAX_SETTINGS_MIB),
            _ if file.starts_with("workbook") || file.ends_with(".rels") => ("lists of parts", MAX_SETTINGS_MIB),
            _ => continue,
        };
        ensure!(*bytes <= most_mib * MIB, "the workbook's {what} are past the limit of {most_mib} MiB; save it as CSV");
    }
    Ok(())
}

/// Unpacks a part, to see that it is no larger than declared, and has no endless text or tag.
fn check_content(part: &Part, content: &mut dyn Read) -> Result<()> {
    let mut content = BufReader::with_capacity(1 << 16, content.take(part.bytes + 1));
    let is_xml = part.name.ends_with(".xml");
    let (mut bytes, mut since_tag) = (0, 0);
    loop {
        let chunk = content.fill_buf().context(DAMAGED)?;
        let length = chunk.len();
        if length == 0 {
            return Ok(());
        }
        since_tag = memchr::memrchr(b'<', chunk).map_or(since_tag + length, |tag| length - tag);
        bytes += length as u64;
        ensure!(bytes <= part.bytes, DAMAGED);
        ensure!(!is_xml || since_tag <= MAX_ROW_BYTES, "a cell of the workbook is past the limit of 1 MiB");
        content.consume(length);
    }
}
