//! What a reader took from a file, so that the user can check it.

use cofail_tables::Skipped;

#[derive(Clone, Debug, Default)]
pub struct Understood {
    /// Such as "a table, separated by commas".
    pub format: String,
    /// Each role, such as "start", with the column or attribute that plays it, as the file spells that.
    pub columns: Vec<(&'static str, String)>,
    /// How the times or lengths are written, such as "dates, the day first" or "numbers of seconds".
    pub time_unit: Option<String>,
    /// The zone of the times, and where that comes from. None if they are not moments of the calendar.
    pub time_zone: Option<String>,
    pub period: Option<Period>,
    pub nodes: Option<u64>,
    /// How many rows were used. With the skipped ones, they are all the file's rows.
    pub kept: u64,
    pub skipped: Skipped,
    /// Whole sentences on what was assumed or looks wrong, each with the flag that settles it.
    pub guesses: Vec<String>,
}

/// The time that a file covers.
#[derive(Clone, Debug)]
pub struct Period {
    pub from: Moment,
    pub until: Moment,
}

#[derive(Clone, Debug)]
pub struct Moment {
    pub seconds: f64,
    /// As a date, where the file's times are those of the calendar.
    pub text: String,
}
