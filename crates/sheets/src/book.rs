//! The sheets of one file, with their rows set aside to be read again.

use std::io::{BufReader, BufWriter, Seek, SeekFrom};

use anyhow::{Context, Result, ensure};
use tempfile::SpooledTempFile;

use crate::record::Record;

const MAX_SHEETS: usize = 256;
const MAX_ROWS: u64 = 50_000_000;
const MAX_SPOOL_GIB: u64 = 2;
/// Rows beyond this go to a temporary file.
const MEMORY_BYTES: usize = 16 << 20;
const NO_ROOM: &str = "its rows cannot be kept in a temporary file; set TMPDIR to a folder with room";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Json,
    JsonLines,
    Workbook,
}

/// A sheet of a workbook, or a list of objects in JSON.
#[derive(Clone, Debug, Default)]
pub struct Sheet {
    /// In JSON, the keys that lead to the list. Empty for the outermost.
    pub name: String,
    /// In JSON, the names of the columns. A workbook has those in one of its rows.
    pub keys: Option<Vec<String>>,
    pub rows: u64,
    /// Whether all rows are on one line of the file. They are then numbered from 1 instead.
    pub is_one_line: bool,
    number: u32,
    /// Where its first row is in the spool.
    offset: u64,
    first_line: u64,
}

pub struct Book {
    pub format: Format,
    /// Those that have rows, the likeliest first.
    pub sheets: Vec<Sheet>,
    spool: BufReader<SpooledTempFile>,
    /// The sheet that is being read.
    open: Sheet,
    rows_read: u64,
}

impl Book {
    /// Goes to the first row of one of `sheets`.
    pub fn open(&mut self, sheet: usize) -> Result<()> {
        self.open = self.sheets[sheet].clone();
        self.rows_read = 0;
        self.spool.seek(SeekFrom::Start(self.open.offset))?;
        Ok(())
    }

    /// Reads the open sheet's next row into `record`. Returns false after the last.
    pub fn read(&mut self, record: &mut Record) -> Result<bool> {
        if self.rows_read == self.open.rows {
            return Ok(false);
        }
        // The lists of JSON lines lie between each other.
        while record.read_from(&mut self.spool)? != self.open.number {}
        self.rows_read += 1;
        if self.open.is_one_line {
            record.line = self.rows_read;
        }
        Ok(true)
    }
}

/// A book that is being filled.
pub struct Draft {
    pub sheets: Vec<Sheet>,
    spool: BufWriter<SpooledTempFile>,
    bytes: u64,
    rows: u64,
}

impl Draft {
    pub fn new() -> Self {
        Self { sheets: Vec::new(), spool: BufWriter::new(SpooledTempFile::new(MEMORY_BYTES)), bytes: 0, rows: 0 }
    }

    /// The number of the sheet called `name`, which is added if it is new.
    pub fn sheet(&mut self, name: &str) -> Result<usize> {
        if let Some(known) = self.sheets.iter().position(|sheet| sheet.name == name) {
            return Ok(known);
        }
        let number = self.sheets.len();
        ensure!(number < MAX_SHEETS, "it is past the limit of {MAX_SHEETS} sheets or lists");
        self.sheets.push(Sheet { name: name.to_owned(), number: number as u32, ..Sheet::default() });
        Ok(number)
    }

    pub fn add(&mut self, sheet: usize, record: &Record) -> Result<()> {
        let sheet = &mut self.sheets[sheet];
        if sheet.rows == 0 {
            sheet.offset = self.bytes;
            sheet.first_line = record.line;
        }
        sheet.is_one_line = sheet.rows > 0 && record.line == sheet.first_line;
        sheet.rows += 1;

        self.rows += 1;
        self.bytes += record.write_to(sheet.number, &mut self.spool).context(NO_ROOM)?;
        ensure!(self.rows <= MAX_ROWS, "it is past the limit of {MAX_ROWS} rows");
        ensure!(self.bytes <= MAX_SPOOL_GIB << 30, "its cells are past the limit of {MAX_SPOOL_GIB} GiB");
        Ok(())
    }

    pub fn finish(mut self, format: Format) -> Result<Book> {
        let spool = self.spool.into_inner().map_err(|error| error.into_error()).context(NO_ROOM)?;
        self.sheets.retain(|sheet| sheet.rows > 0);
        Ok(Book { format, sheets: self.sheets, spool: BufReader::new(spool), open: Sheet::default(), rows_read: 0 })
    }
}
