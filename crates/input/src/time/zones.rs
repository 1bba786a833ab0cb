//! Gives each of a file's days its zone, and keeps track of where those came from.

use std::collections::{BTreeMap, BTreeSet};

use cofail_text as text;
use jiff::civil::Date;

use super::date::Day;
use super::zone::Zone;

const MOST_LISTED: usize = 4;

pub struct Zones<'a> {
    /// That of `--zone`.
    home: Option<&'a Zone>,
    stated: BTreeSet<String>,
    /// Each ambiguous abbreviation that nothing settles, with the place that it is taken for.
    assumed: BTreeMap<String, &'static str>,
    /// Whether some times state no zone, though they need one.
    pub has_local_times: bool,
}

impl<'a> Zones<'a> {
    pub fn new(home: Option<&'a Zone>) -> Self {
        Self { home, stated: BTreeSet::new(), assumed: BTreeMap::new(), has_local_times: false }
    }

    /// None stands for UTC.
    pub fn of(&mut self, day: &Day, date: Date) -> Option<Zone> {
        let Some(stated) = &day.zone else {
            self.has_local_times = true;
            return self.home.cloned();
        };
        self.stated.insert(stated.to_string());
        if let Some(settled) = self.home.and_then(|home| stated.as_used_in(home, date)) {
            return Some(settled);
        }
        if let Some(place) = stated.assumed_place() {
            self.assumed.insert(stated.to_string(), place);
        }
        Some(stated.clone())
    }

    pub fn guesses(&self) -> Vec<String> {
        let assumption = |(name, place)| {
            format!(
                "Several places use {name}, and it is taken for the time of {place}. If not, name yours with --zone."
            )
        };
        let mut guesses: Vec<String> = self.assumed.iter().map(assumption).collect();
        let states_other_zones = self.stated.iter().any(|name| !["UTC", "GMT", "UTC+00"].contains(&name.as_str()));
        if self.has_local_times && self.home.is_none() && states_other_zones {
            guesses
                .push("Only some times state a zone, and the rest are taken for UTC. If not, give --zone.".to_owned());
        }
        guesses
    }

    pub fn describe(&self) -> String {
        let shown_in = self.home.map_or_else(|| "UTC".to_owned(), Zone::to_string);
        let default = match self.home {
            Some(home) => format!("{home}, from --zone"),
            None => "UTC, assumed (--zone gives another)".to_owned(),
        };
        let stated = text::list(&Vec::from_iter(&self.stated), MOST_LISTED);
        match (self.stated.is_empty(), self.has_local_times) {
            (true, true) => default,
            (true, false) if self.home.is_none() => shown_in,
            (true, false) => format!("UTC, shown here in {shown_in}"),
            (false, true) => format!("{stated} where stated, and otherwise {default}"),
            (false, false) if stated == shown_in => format!("{stated}, as stated"),
            (false, false) => format!("{stated}, as stated, and shown here in {shown_in}"),
        }
    }
}
