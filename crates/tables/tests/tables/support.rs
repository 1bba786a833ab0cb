use std::io::{Cursor, Read, Write};

use anyhow::{Result, bail};
use cofail_tables::Lines;
use cofail_tables::table::{FirstLine, Row, Search, Table, columns_seen};

/// All that a table gave.
#[derive(Debug)]
pub struct Outcome {
    /// The wanted cells of each row, with ` / ` between them.
    pub rows: Vec<String>,
    /// Each as `reason: count`.
    pub skipped: Vec<String>,
    pub guesses: String,
    pub format: String,
}

/// The table that has the `columns`. If they are numbers, it has no header.
pub fn open(source: impl Read + 'static, columns: &[&str]) -> Result<Table> {
    let first_line = if columns[0].parse::<usize>().is_ok() { FirstLine::Row } else { FirstLine::Header };
    match Table::find(Lines::new(source)?, first_line, |header| {
        columns.iter().all(|name| header.named(name).is_some())
    })? {
        Search::Found(table) => Ok(table),
        Search::NoHeader(mut lines) => bail!("no header, only {}", columns_seen(&mut lines)?),
    }
}

pub fn drain(mut table: Table, columns: &[&str]) -> Result<Outcome> {
    let columns: Vec<usize> = columns.iter().filter_map(|name| table.header.named(name)).collect();
    let (mut row, mut rows) = (Row::default(), Vec::new());
    while table.read(&mut row)? {
        rows.push(columns.iter().map(|&column| row.cell(column)).collect::<Vec<_>>().join(" / "));
    }
    let skipped = table.skipped.by_reason.iter().map(|(reason, rows)| format!("{reason}: {}", rows.count)).collect();
    Ok(Outcome { rows, skipped, guesses: table.guesses.join(" "), format: table.format() })
}

pub fn try_read(bytes: impl AsRef<[u8]>, columns: &[&str]) -> Result<Outcome> {
    drain(open(Cursor::new(bytes.as_ref().to_vec()), columns)?, columns)
}

#[track_caller]
pub fn read(bytes: impl AsRef<[u8]>, columns: &[&str]) -> Outcome {
    try_read(bytes, columns).unwrap()
}

#[track_caller]
pub fn assert_refused(bytes: impl AsRef<[u8]>, words: &str) {
    let message = format!("{:#}", try_read(bytes, &["node"]).unwrap_err());
    assert!(message.contains(words), "{message}");
}

pub fn gz(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn xz(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    liblzma::encode_all(bytes.as_ref(), 0).unwrap()
}

/// An archive of files, each a name and a text.
pub fn zip(files: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in files {
        let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        archive.start_file(*name, stored).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
