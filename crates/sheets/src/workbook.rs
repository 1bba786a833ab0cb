//! The sheets of an xlsx workbook, read cell by cell, so that one far out costs no more than one nearby.

use std::collections::{BTreeMap, HashMap};
use std::io::Cursor;

use anyhow::{Context, Result, ensure};
use calamine::{Reader, SheetType, SheetVisible, Xlsx};

use crate::book::{Book, Draft, Format};
use crate::cell::{self, Epoch};
use crate::package::Package;
use crate::record::{MAX_COLUMNS, Record};

const DAMAGED: &str = "it is a damaged workbook; save it again, as xlsx or CSV";

type Workbook = Xlsx<Cursor<Vec<u8>>>;

pub fn read_workbook(package: Package) -> Result<Book> {
    let mut workbook = Workbook::new(Cursor::new(package.0)).context(DAMAGED)?;
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    sheets.sort_by_key(|sheet| sheet.visible != SheetVisible::Visible);

    let mut draft = Draft::new();
    for sheet in &sheets {
        draft.sheet(&sheet.name)?;
    }
    for number in 0..draft.sheets.len() {
        let name = draft.sheets[number].name.clone();
        read_sheet(&mut workbook, &name, |record| draft.add(number, record))
            .with_context(|| format!("in the sheet `{name}`"))?;
    }
    let book = draft.finish(Format::Workbook)?;
    ensure!(!book.sheets.is_empty(), "it is a workbook whose sheets are all empty");
    Ok(book)
}

fn read_sheet(workbook: &mut Workbook, name: &str, mut add: impl FnMut(&Record) -> Result<()>) -> Result<()> {
    let epoch = if workbook.has_1904_epoch() { Epoch::Year1904 } else { Epoch::Year1900 };
    let mut merges = Merges::of(workbook, name)?;
    let mut cells = workbook.worksheet_cells_reader(name).context(DAMAGED)?;
    let mut record = Record::default();
    let mut have_lengths = [false; MAX_COLUMNS];
    while let Some(cell) = cells.next_cell().context(DAMAGED)? {
        let (row, column) = cell.get_position();
        let Some(is_among_lengths) = have_lengths.get_mut(column as usize) else { continue };
        let text = cell::text(cell.get_value(), epoch, is_among_lengths);
        if text.trim().is_empty() {
            continue;
        }
        let line = u64::from(row) + 1;
        if line != record.line {
            if !record.is_empty() {
                add(&record)?;
            }
            record = Record::on_line(line);
            merges.fill(row, &mut record)?;
        }
        record.set(column as usize, &text).with_context(|| format!("row {line}"))?;
        merges.note(row, column, &text);
    }
    if record.is_empty() { Ok(()) } else { add(&record) }
}

/// Cells that are merged downwards, such as a node's name beside all its outages. Only the top one holds the text.
struct Merges {
    /// By the row and column of the top cell.
    last_rows: HashMap<(u32, u32), u32>,
    /// By column.
    under_way: BTreeMap<u32, Merge>,
}

struct Merge {
    last_row: u32,
    text: String,
}

impl Merges {
    fn of(workbook: &mut Workbook, sheet: &str) -> Result<Self> {
        let regions = workbook.merge_cells_by_sheet_name(sheet).context(DAMAGED)?;
        // One that is wider than a column is a title or a note.
        let downwards = regions.iter().filter(|region| region.start.1 == region.end.1);
        Ok(Self {
            last_rows: downwards.map(|region| (region.start, region.end.0)).collect(),
            under_way: BTreeMap::new(),
        })
    }

    fn note(&mut self, row: u32, column: u32, text: &str) {
        if let Some(&last_row) = self.last_rows.get(&(row, column)) {
            self.under_way.insert(column, Merge { last_row, text: text.to_owned() });
        }
    }

    fn fill(&mut self, row: u32, record: &mut Record) -> Result<()> {
        self.under_way.retain(|_, merge| merge.last_row >= row);
        self.under_way.iter().try_for_each(|(&column, merge)| record.set(column as usize, &merge.text))
    }
}
