//! The rows of a file that were left out.

use std::collections::BTreeMap;

use anyhow::{Result, bail, ensure};

pub(crate) const ABOVE_HEADER: &str = "above the header";
pub(crate) const REPEATED_HEADER: &str = "a repeated header";

const EXAMPLE_CHARS: usize = 40;

#[derive(Clone, Debug, Default)]
pub struct Skipped {
    pub by_reason: BTreeMap<String, Rows>,
}

#[derive(Clone, Debug)]
pub struct Rows {
    pub count: u64,
    pub first_line: u64,
    /// What was wrong on that line.
    pub example: String,
}

impl Skipped {
    pub fn add(&mut self, reason: &str, line: u64, value: &str) {
        if let Some(rows) = self.by_reason.get_mut(reason) {
            rows.count += 1;
            return;
        }
        let example = value.chars().filter(|c| !c.is_control()).take(EXAMPLE_CHARS).collect();
        self.by_reason.insert(reason.to_owned(), Rows { count: 1, first_line: line, example });
    }

    /// Adds the counts of `other`.
    pub fn merge(&mut self, other: Self) {
        for (reason, rows) in other.by_reason {
            let known = self.by_reason.entry(reason).or_insert_with(|| Rows { count: 0, ..rows.clone() });
            let count = known.count + rows.count;
            if rows.first_line < known.first_line {
                *known = rows;
            }
            known.count = count;
        }
    }

    /// Fails if fewer rows were `used` than were skipped for one of the `suspicious` reasons: the file was misread then.
    pub fn check(&self, used: usize, suspicious: &[&str], advice: &str) -> Result<()> {
        let suspects = self.by_reason.iter().filter(|(reason, _)| suspicious.contains(&reason.as_str()));
        if let Some((reason, rows)) = suspects.max_by_key(|(_, rows)| rows.count)
            && rows.count > used as u64
        {
            bail!("line {}: {reason}, `{}`, as on most rows; {advice}", rows.first_line, rows.example);
        }
        ensure!(used > 0, "it has no usable rows");
        Ok(())
    }
}
