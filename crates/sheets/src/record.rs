//! A row of a sheet, which holds only the cells that have text.

use std::io::{self, Read, Write};

use anyhow::{Result, ensure};

pub const MAX_ROW_BYTES: usize = 1 << 20;
pub const MAX_COLUMNS: usize = 2_000;

#[derive(Clone, Debug, Default)]
pub struct Record {
    /// Its line in the file, or its row in the sheet.
    pub line: u64,
    text: String,
    /// In the order of their columns.
    cells: Vec<Cell>,
}

#[derive(Clone, Copy, Debug)]
struct Cell {
    column: u32,
    /// Its place in the record's text.
    start: u32,
    end: u32,
}

impl Record {
    /// Each cell's column, counted from 0, and its text, from left to right.
    pub fn cells(&self) -> impl Iterator<Item = (usize, &str)> {
        self.cells.iter().map(|cell| (cell.column as usize, &self.text[cell.start as usize..cell.end as usize]))
    }

    pub(crate) fn on_line(line: u64) -> Self {
        Self { line, ..Self::default() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    /// Trims `text`, and makes its line breaks spaces, as they are in a quoted cell of a text file.
    pub(crate) fn set(&mut self, column: usize, text: &str) -> Result<()> {
        let text = text.trim();
        if text.is_empty() {
            return Ok(());
        }
        ensure!(self.text.len() + text.len() <= MAX_ROW_BYTES, "a row is past the limit of 1 MiB");
        let start = self.text.len() as u32;
        if text.contains('\n') {
            self.text.push_str(&text.lines().collect::<Vec<_>>().join(" "));
        } else {
            self.text.push_str(text);
        }
        let cell = Cell { column: column as u32, start, end: self.text.len() as u32 };
        match self.cells.binary_search_by_key(&cell.column, |cell| cell.column) {
            Ok(same) => self.cells[same] = cell,
            Err(after) => self.cells.insert(after, cell),
        }
        Ok(())
    }

    /// Returns how many bytes it wrote.
    pub(crate) fn write_to(&self, sheet: u32, out: &mut impl Write) -> io::Result<u64> {
        let head = [sheet, self.line as u32, self.cells.len() as u32, self.text.len() as u32];
        let cells = self.cells.iter().flat_map(|cell| [cell.column, cell.start, cell.end]);
        let mut bytes = self.text.len();
        for number in head.into_iter().chain(cells) {
            out.write_all(&number.to_le_bytes())?;
            bytes += size_of::<u32>();
        }
        out.write_all(self.text.as_bytes())?;
        Ok(bytes as u64)
    }

    /// Becomes the next record that `write_to` wrote, and returns its sheet.
    pub(crate) fn read_from(&mut self, source: &mut impl Read) -> io::Result<u32> {
        let [sheet, line, cells, bytes] = read_numbers(source)?;
        self.line = line.into();
        self.cells.clear();
        for _ in 0..cells {
            let [column, start, end] = read_numbers(source)?;
            self.cells.push(Cell { column, start, end });
        }
        let mut text = std::mem::take(&mut self.text).into_bytes();
        text.resize(bytes as usize, 0);
        source.read_exact(&mut text)?;
        self.text = String::from_utf8(text).map_err(io::Error::other)?;
        Ok(sheet)
    }
}

fn read_numbers<const N: usize>(source: &mut impl Read) -> io::Result<[u32; N]> {
    let mut bytes = [[0; 4]; N];
    source.read_exact(bytes.as_flattened_mut())?;
    Ok(bytes.map(u32::from_le_bytes))
}
