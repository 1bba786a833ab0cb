//! Time zones, as a cell or `--zone` names them.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use jiff::civil::Date;
use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use super::calendar::{DAY, EPOCH, midnight};
use crate::number::Seconds;

/// The widest offset from UTC that a place has, in seconds.
const GREATEST_OFFSET: i32 = 14 * 3600;

/// Hours ahead of UTC, and the abbreviations that mean that. The zone database cannot be searched by these.
const ABBREVIATIONS: [(f32, &str); 27] = [
    (-10.0, "hst"),
    (-9.0, "akst hdt"),
    (-8.0, "pst akdt"),
    (-7.0, "mst pdt"),
    (-6.0, "cst mdt"),
    (-5.0, "est cdt"),
    (-4.0, "edt ast"),
    (-3.5, "nst"),
    (-3.0, "adt brt art"),
    (-2.5, "ndt"),
    (0.0, "utc gmt z ut wet"),
    (1.0, "cet mez met west bst wat"),
    (2.0, "cest mesz mest eet sast cat"),
    (3.0, "eest msk eat idt trt"),
    (4.0, "gst"),
    (5.0, "pkt"),
    (5.5, "ist"),
    (5.75, "npt"),
    (7.0, "wib ict"),
    (8.0, "hkt sgt awst myt pht wita"),
    (9.0, "jst kst wit"),
    (9.5, "acst"),
    (10.0, "aest"),
    (10.5, "acdt"),
    (11.0, "aedt"),
    (12.0, "nzst"),
    (13.0, "nzdt"),
];

/// Abbreviations that several places use, with the place that they are taken for.
const AMBIGUOUS: [(&str, &str); 5] =
    [("ast", "Atlantic Canada"), ("bst", "Britain"), ("cst", "North America"), ("gst", "the Gulf"), ("ist", "India")];

/// Regions that stand for both their winter and their summer time.
const REGIONS: [(&str, &str); 4] =
    [("et", "America/New_York"), ("ct", "America/Chicago"), ("mt", "America/Denver"), ("pt", "America/Los_Angeles")];

#[derive(Clone, Debug)]
pub struct Zone {
    name: Arc<str>,
    rules: TimeZone,
    is_offset: bool,
}

/// Reads `Europe/Paris`, `+01:00`, `CET` or `local`.
impl FromStr for Zone {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let word = text.trim().to_ascii_lowercase();
        if word == "local" {
            let rules = TimeZone::try_system().map_err(|_| "this machine does not say which zone it is in")?;
            return Ok(Self::with_rules(rules));
        }
        match Self::offset(&word).or_else(|| Self::in_database(&word)).or_else(|| Self::named(&word)) {
            Some(zone) if zone.assumed_place().is_some() => {
                Err(format!("several places call their time {zone}; give a name such as Asia/Kolkata, or an offset"))
            }
            Some(zone) => Ok(zone),
            None if jiff::tz::db().is_definitively_empty() => {
                Err("this machine has no database of zones; install tzdata, or give an offset such as +01:00"
                    .to_owned())
            }
            None => Err("expected a zone such as Europe/Paris, UTC, +01:00 or local".to_owned()),
        }
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.name)
    }
}

/// Takes the zone out of the lower-case text around a time of day, and returns the rest too.
pub fn take(before: &str, after: &str) -> (String, Option<Zone>) {
    // JavaScript ends with `GMT+0100 (Central European Time)`.
    let after = after.split_once('(').filter(|(offset, _)| offset.contains(['+', '-'])).map_or(after, |parts| parts.0);
    let mut words: Vec<&str> = after.split(is_gap).collect();
    let offset = words.iter().enumerate().find_map(|(index, word)| Some((index, Zone::offset(word)?)));
    let mut zone = offset.map(|(index, zone)| {
        words.remove(index);
        // Go repeats the offset where a zone has no abbreviation.
        words.retain(|word| Zone::offset(word).is_none());
        zone
    });

    let mut rest = String::new();
    for word in before.split(is_gap).chain(words) {
        match Zone::named(word) {
            // An offset is exact, so it wins over a name beside it.
            Some(named) => zone = zone.or(Some(named)),
            None => rest.extend([word, " "]),
        }
    }
    (rest, zone)
}

fn is_gap(c: char) -> bool {
    c.is_whitespace() || "()[],".contains(c)
}

impl Zone {
    pub(super) fn utc() -> Self {
        Self { name: "UTC".into(), rules: TimeZone::UTC, is_offset: false }
    }

    fn with_rules(rules: TimeZone) -> Self {
        Self { name: rules.iana_name().unwrap_or("local time").into(), rules, is_offset: false }
    }

    /// Reads `+2`, `-0500` or `utc+5:30`.
    fn offset(word: &str) -> Option<Self> {
        let signed = word.trim_start_matches("utc").trim_start_matches("gmt");
        let digits = signed.strip_prefix(['+', '-'])?.replace(':', "");
        let padding = if digits.len() % 2 == 1 { "0" } else { "" };
        let rules = DateTimeParser::new().parse_time_zone(format!("{}{padding}{digits}", &signed[..1])).ok()?;
        let offset = rules.to_fixed_offset().ok().filter(|offset| offset.seconds().abs() <= GREATEST_OFFSET)?;
        Some(Self { name: format!("UTC{offset}").into(), rules, is_offset: true })
    }

    fn named(word: &str) -> Option<Self> {
        if let Some((_, name)) = REGIONS.iter().find(|(region, _)| *region == word) {
            return Self::in_database(name);
        }
        if word.split_once('/').is_some_and(|(_, place)| place.starts_with(char::is_alphabetic)) {
            return word.starts_with(char::is_alphabetic).then(|| Self::in_database(word))?;
        }
        let (hours, _) = ABBREVIATIONS.iter().find(|(_, names)| names.split(' ').any(|name| name == word))?;
        let rules = TimeZone::fixed(Offset::from_seconds((hours * 3600.0) as i32).ok()?);
        Some(if word == "z" { Self::utc() } else { Self { name: word.to_uppercase().into(), rules, is_offset: false } })
    }

    fn in_database(name: &str) -> Option<Self> {
        TimeZone::get(name).ok().map(Self::with_rules)
    }

    /// The place that an ambiguous abbreviation is taken for.
    pub(super) fn assumed_place(&self) -> Option<&'static str> {
        AMBIGUOUS.iter().find(|(name, _)| name.eq_ignore_ascii_case(&self.name)).map(|&(_, place)| place)
    }

    /// What this abbreviation means in `home` around `date`, if it is used there.
    pub(super) fn as_used_in(&self, home: &Self, date: Date) -> Option<Self> {
        if self.is_offset {
            return None;
        }
        let seasons = [0.0, -1.0, 1.0].map(|turns| midnight(date) + turns * 120.0 * DAY);
        seasons.into_iter().find_map(|seconds| {
            let local = home.rules.to_offset_info(Timestamp::from_second(seconds as i64).ok()?);
            let is_used = local.abbreviation() == &*self.name;
            is_used.then(|| Self { rules: TimeZone::fixed(local.offset()), ..self.clone() })
        })
    }

    /// The seconds that its clocks are ahead of UTC when they show `local`. An hour that comes twice is the first.
    pub(super) fn offset_at(&self, local: Seconds) -> Seconds {
        let shown = EPOCH.at(0, 0, 0, 0).saturating_add(SignedDuration::from_secs(local.floor() as i64));
        match self.rules.to_ambiguous_timestamp(shown).offset() {
            AmbiguousOffset::Unambiguous { offset }
            | AmbiguousOffset::Gap { before: offset, .. }
            | AmbiguousOffset::Fold { before: offset, .. } => offset.seconds().into(),
        }
    }

    /// A Unix time as its clocks show it.
    pub(super) fn show(&self, seconds: Seconds) -> Option<String> {
        let moment = Timestamp::from_second(seconds.round() as i64).ok()?;
        Some(self.rules.to_datetime(moment).strftime("%Y-%m-%d %H:%M:%S").to_string())
    }
}
