//! Decides which rows are failures, by the conditions, the states and the levels, and says what that implies.

use anyhow::Result;

use crate::columns::Positions;
use crate::options::Options;
use crate::preview::Preview;
use crate::records::{Mark, NOT_ENDED, Record, Records};
use crate::rows::Values;
use crate::selection::{self, Subject};
use crate::state_column::Dialect;
use crate::states::{self, StateColumn};
use crate::time_columns::End;
use crate::words::is_among;
use crate::{hints, levels};

/// What is known of a file besides its rows.
pub struct Source<'a> {
    pub preview: &'a Preview<'a>,
    pub columns: &'a Positions,
    pub options: &'a Options,
    /// The columns that have conditions.
    pub filtered: &'a [usize],
}

impl Source<'_> {
    pub fn mark(&self, records: &mut Records, values: &Values, guesses: &mut Vec<String>) -> Result<()> {
        self.drop_empty_ends(records, guesses);
        self.drop_expiries(records, &values.states.texts);
        let subjects: Vec<Subject> = self.filtered.iter().map(|&column| self.subject(column)).collect();
        selection::drop_unrelated(&subjects, records);
        if let Some(state) = self.columns.state {
            let column =
                StateColumn { name: self.preview.header.name(state.column), state, values: &values.states.texts };
            states::spare_repairs(&column, self.options, selection::state_bit(&subjects), records, guesses);
            states::mark(&column, self.options, records, guesses)?;
        }
        selection::demote(&subjects, records);

        // Where something else has told the failures, such as an alert's state, their levels are beside the point.
        let is_told = records.rows.iter().any(|row| matches!(row.mark, Mark::Up | Mark::Seen));
        if let Some(level) = self.columns.level.filter(|column| !self.filtered.contains(column)) {
            levels::judge(self.preview.header.name(level), &values.levels.texts, is_told, records, guesses)?;
        }
        self.warn_of_harmless(self.columns.kind, &values.kinds.texts, |row| row.kind, records, guesses);
        let state = self.columns.state.filter(|state| state.dialect == Dialect::Plain).map(|state| state.column);
        if state != self.columns.kind {
            self.warn_of_harmless(state, &values.states.texts, |row| row.state, records, guesses);
        }
        Ok(())
    }

    /// An end column that is blank throughout says nothing, once a node has failed twice.
    fn drop_empty_ends(&self, records: &mut Records, guesses: &mut Vec<String>) {
        let is_empty = records.rows.iter().all(|row| row.end == NOT_ENDED);
        let has_column = matches!(self.columns.end, End::At(_) | End::After { .. });
        if has_column
            && is_empty
            && self.columns.listing.is_none()
            && records.neighbours().any(|(row, next)| row.start < next.start)
        {
            guesses.push("No row has an end, so each is taken for a failure whose repair is unknown.".to_owned());
            records.has_ends = false;
            records.rows.iter_mut().for_each(|row| row.end = row.start);
        }
    }

    /// The `endsAt` of an alert that still fires is when Alertmanager would give it up, a few minutes from now.
    fn drop_expiries(&self, records: &mut Records, states: &[String]) {
        if !matches!(self.columns.end, End::At(end) if self.preview.header.plain_name(end.date) == "endsat") {
            return;
        }
        let last_start = records.rows.iter().map(|row| row.start).fold(f64::NEG_INFINITY, f64::max);
        for row in records.rows.iter_mut().filter(|row| row.end > last_start) {
            if is_among(&states[row.state as usize], "firing active suppressed") {
                row.end = NOT_ENDED;
            }
        }
    }

    fn subject(&self, column: usize) -> Subject {
        let Positions { node, state, level, reason, .. } = self.columns;
        if node.scope.contains(&column) || [node.name, node.label, node.location].contains(&Some(column)) {
            Subject::Nodes
        } else if let Some(state) = state.filter(|state| state.column == column) {
            // A column called `type` may as well hold the types of the nodes.
            if state.is_named_so || state.dialect != Dialect::Plain { Subject::States } else { Subject::Kinds }
        } else if [*level, *reason].contains(&Some(column)) {
            Subject::Events
        } else if self.preview.is_flag(column) {
            Subject::Flags
        } else {
            Subject::Unknown
        }
    }

    fn warn_of_harmless(
        &self,
        column: Option<usize>,
        values: &[String],
        value_of: fn(&Record) -> u32,
        records: &Records,
        guesses: &mut Vec<String>,
    ) {
        let Some(column) = column.filter(|column| !self.filtered.contains(column)) else { return };
        let mut rows = vec![0; values.len()];
        for row in records.rows.iter().filter(|row| row.is_failure()) {
            rows[value_of(row) as usize] += 1;
        }
        guesses.extend(hints::harmless_kinds(self.preview.header.name(column), values, &rows));
    }
}
