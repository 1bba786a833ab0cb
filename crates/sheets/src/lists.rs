//! Makes a sheet of each list of objects in JSON, with a column for each key that any of its objects has.

use std::cmp::Reverse;

use anyhow::{Result, ensure};
use foldhash::HashMap;

use crate::book::{Book, Draft, Format};
use crate::meter::Meter;
use crate::record::{MAX_COLUMNS, Record};

/// The sheet of the objects that are in no other object.
pub const OUTERMOST: usize = 0;

/// The sheets so far.
pub struct Lists<'a> {
    meter: &'a Meter,
    draft: Draft,
    /// For each sheet, the column of each key.
    columns: Vec<HashMap<String, usize>>,
    /// How many objects were in no list.
    pub loose_objects: u64,
    /// Whether one of those held a list of several plain values.
    pub has_loose_lists: bool,
}

/// An object that is being made a row.
pub struct Open {
    pub sheet: usize,
    record: Record,
    /// The keys that lead from it to the current value, joined by dots.
    pub key: String,
}

impl<'a> Lists<'a> {
    pub fn new(meter: &'a Meter) -> Result<Self> {
        let mut draft = Draft::new();
        draft.sheet("")?;
        Ok(Self { meter, draft, columns: Vec::new(), loose_objects: 0, has_loose_lists: false })
    }

    pub fn open(&mut self, list: &str) -> Result<Open> {
        let sheet = self.draft.sheet(list)?;
        self.columns.resize_with(self.draft.sheets.len(), HashMap::default);
        self.meter.mark_boundary();
        Ok(Open { sheet, record: Record::on_line(self.meter.line()), key: String::new() })
    }

    pub fn set(&mut self, row: &mut Open, text: &str) -> Result<()> {
        let columns = &mut self.columns[row.sheet];
        let column = columns.get(&row.key).copied().unwrap_or(columns.len());
        if column == columns.len() {
            ensure!(column < MAX_COLUMNS, "it is past the limit of {MAX_COLUMNS} different keys");
            columns.insert(row.key.clone(), column);
        }
        row.record.set(column, text)
    }

    pub fn close(&mut self, row: &Open) -> Result<()> {
        self.meter.mark_boundary();
        self.draft.add(row.sheet, &row.record)
    }

    pub fn finish(mut self) -> Result<Book> {
        for (sheet, columns) in self.draft.sheets.iter_mut().zip(self.columns) {
            let mut keys = vec![String::new(); columns.len()];
            for (key, column) in columns {
                keys[column] = key;
            }
            sheet.keys = Some(keys);
        }
        let is_lone = self.loose_objects == 1 && self.draft.sheets[OUTERMOST].rows == 1;
        let is_wrapper = is_lone && (self.has_loose_lists || self.draft.sheets.len() > 1);
        if is_wrapper {
            self.draft.sheets.remove(OUTERMOST);
        }
        self.draft.sheets.sort_by_key(|sheet| (!sheet.name.is_empty(), Reverse(sheet.rows)));

        let book = self.draft.finish(if self.loose_objects > 1 { Format::JsonLines } else { Format::Json })?;
        ensure!(
            !book.sheets.is_empty(),
            r#"its JSON has no list of objects; write one object for each row, as in [{{"node": "a01", "start": 60}}]"#
        );
        Ok(book)
    }
}
