//! How to read the times in a file.

use cofail_input::time::{DateOrder, TimeFormat, Zone};

/// What a plain number may count.
pub const UNITS: [&str; 7] = ["ns", "us", "ms", "s", "min", "h", "d"];

#[derive(clap::Args)]
pub struct TimeArgs {
    /// Whether 01/02/24 has the day, the month or the year first
    #[arg(long, value_name = "ORDER", value_parser = ["dmy", "mdy", "ymd"])]
    date_order: Option<String>,
    /// The unit of times that are plain numbers [default: s]
    #[arg(long, value_name = "UNIT", value_parser = UNITS)]
    time_unit: Option<String>,
    /// The zone of times that state none, such as Europe/Paris, +01:00 or local [default: UTC]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    zone: Option<Zone>,
    /// The year of the earliest date, where dates have none [default: the latest that fits]
    #[arg(long, value_name = "YEAR", value_parser = clap::value_parser!(i16).range(1970..=2200))]
    year: Option<i16>,
}

impl From<TimeArgs> for TimeFormat {
    fn from(TimeArgs { date_order, time_unit, zone, year }: TimeArgs) -> Self {
        let order = date_order.map(|order| match order.as_str() {
            "dmy" => DateOrder::DayFirst,
            "mdy" => DateOrder::MonthFirst,
            _ => DateOrder::YearFirst,
        });
        Self { order, unit: time_unit.as_deref().and_then(cofail_text::unit_of_time), zone, year }
    }
}
