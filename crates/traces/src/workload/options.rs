//! What the user has said about a file of jobs.

use std::convert::Infallible;
use std::str::FromStr;

use cofail_input::Condition;
use cofail_input::time::TimeFormat;

/// What the jobs are split by.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum By {
    Site,
    Partition,
    Application,
    /// Its name, or its number from 1.
    Column(String),
}

impl FromStr for By {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(match text {
            "site" => Self::Site,
            "partition" => Self::Partition,
            "application" => Self::Application,
            _ => Self::Column(text.to_owned()),
        })
    }
}

/// A column is a name, or a number from 1.
#[derive(Clone, Default)]
pub struct Options {
    pub by: Option<By>,
    /// The columns that together tell one job from another.
    pub job: Vec<String>,
    pub run_time: Option<String>,
    pub start: Option<String>,
    pub end: Option<String>,
    pub headless: bool,
    pub conditions: Vec<Condition>,
    pub times: TimeFormat,
}
