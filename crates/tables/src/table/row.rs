//! One row of a table, as text.

#[derive(Clone, Debug, Default)]
pub struct Row {
    /// The line on which it begins, or its row in a sheet.
    pub line: u64,
    /// Whether it fails the table's conditions. Only `Table::read_all` gives such rows.
    pub is_filtered_out: bool,
    /// All the cells, one after another.
    text: String,
    /// Where each cell ends in `text`.
    ends: Vec<usize>,
}

impl Row {
    /// Empty if the row is too short.
    pub fn cell(&self, column: usize) -> &str {
        let Some(&end) = self.ends.get(column) else { return "" };
        let start = if column == 0 { 0 } else { self.ends[column - 1] };
        &self.text[start..end]
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|column| self.cell(column))
    }

    pub(crate) fn width(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn is_blank(&self) -> bool {
        self.text.is_empty()
    }

    pub(crate) fn has_digit(&self) -> bool {
        self.text.bytes().any(|byte| byte.is_ascii_digit())
    }

    pub(crate) fn clear(&mut self) {
        self.text.clear();
        self.ends.clear();
    }

    /// Drops the cells from `width` on.
    pub(crate) fn truncate(&mut self, width: usize) {
        self.ends.truncate(width);
        self.text.truncate(self.ends.last().copied().unwrap_or(0));
    }

    /// Keeps its line.
    pub(crate) fn set<'a>(&mut self, cells: impl IntoIterator<Item = &'a str>) {
        self.clear();
        cells.into_iter().for_each(|cell| self.push(cell));
    }

    pub(crate) fn push(&mut self, cell: &str) {
        self.text.push_str(cell);
        self.ends.push(self.text.len());
    }
}
