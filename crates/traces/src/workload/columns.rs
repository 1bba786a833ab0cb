//! Which column of a table of jobs plays which role.

use cofail_input::table::{Header, Row};

use super::cells::is_cut;
use super::state::Meaning;

#[derive(Clone, Copy)]
pub struct StateColumn {
    pub column: usize,
    pub is_exit_code: bool,
}

impl StateColumn {
    pub fn meaning_of(self) -> fn(&str) -> Meaning {
        if self.is_exit_code { Meaning::of_exit_code } else { Meaning::of_word }
    }
}

#[derive(Default)]
pub struct Columns {
    /// Each has the whole id, unless it is cut short.
    pub ids: Vec<usize>,
    /// What else tells jobs apart.
    pub qualifiers: Vec<usize>,
    pub length: Option<usize>,
    pub start: Option<usize>,
    pub end: Option<usize>,
    pub state: Option<StateColumn>,
    pub name: Option<usize>,
    pub class: Option<usize>,
    pub of_jobs_only: Vec<usize>,
    /// Whether it may come from `sacct`, and so have steps.
    pub is_slurms: bool,
}

impl Columns {
    /// The row's id, from a column that has it whole if there is one. Empty if there is none.
    pub fn id_of<'a>(&self, row: &'a Row) -> &'a str {
        let mut ids = self.ids.iter().map(|&column| row.cell(column));
        let first = ids.clone().next().unwrap_or_default();
        ids.find(|id| !is_cut(id)).unwrap_or(first)
    }

    /// The roles other than the run time's, for `Understood`.
    pub fn roles(&self, header: &Header) -> Vec<(&'static str, String)> {
        let mut roles = Vec::new();
        if let Some(id) = self.ids.first() {
            let names: Vec<&str> =
                [id].into_iter().chain(&self.qualifiers).map(|&column| header.name(column)).collect();
            roles.push(("job", names.join(" + ")));
        }
        roles.extend(self.state.map(|state| ("state", header.name(state.column).to_owned())));
        roles.extend(self.class.map(|column| ("class", header.name(column).to_owned())));
        roles
    }
}
