//! The conditions of `--where`, for a format whose fields have fixed names and which is not read as a table.

use anyhow::Result;

use super::filter::{Condition, Filter};
use super::header::Header;
use super::row::Row;
use crate::skipped::Skipped;

pub struct FieldFilter {
    /// None if there are no conditions.
    filter: Option<Filter>,
    row: Row,
}

impl FieldFilter {
    pub fn new(names: &[&str], conditions: &[Condition]) -> Result<Self> {
        let header = Header::of(names.iter().copied());
        let mut filter = Filter::default();
        conditions.iter().try_for_each(|condition| filter.add(condition, &header))?;
        Ok(Self { filter: (!conditions.is_empty()).then_some(filter), row: Row::default() })
    }

    /// Whether the record on `line` meets the conditions. If not, it is counted in `skipped`.
    pub fn keeps(&mut self, fields: &[&str], line: u64, skipped: &mut Skipped) -> bool {
        let Some(filter) = &mut self.filter else { return true };
        self.row.set(fields.iter().copied());
        let Some(rejection) = filter.judge(&self.row) else { return true };
        skipped.add(rejection.reason, line, self.row.cell(rejection.column));
        false
    }

    /// After the last record, fails if a field never had a wanted value. Returns warnings on other values never met.
    pub fn finish(&self) -> Result<Vec<String>> {
        self.filter.as_ref().map_or(Ok(Vec::new()), Filter::finish)
    }
}
