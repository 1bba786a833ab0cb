use anyhow::Result;
use jiff::civil::date;

use super::calendar::DAY;
use super::evidence::Evidence;
use super::*;
use crate::Seconds;

const HOUR: Seconds = 3600.0;
/// 2024-03-01T10:00:00Z.
const MARCH_FIRST: Seconds = 1_709_287_200.0;

struct Read {
    times: Vec<Option<Seconds>>,
    convention: Convention,
}

impl Read {
    fn shown(&self) -> Vec<String> {
        self.times.iter().map(|time| time.map_or("none".to_owned(), |time| self.convention.show(time))).collect()
    }

    fn days(&self) -> Vec<String> {
        self.shown().iter().map(|shown| shown.chars().take(10).collect()).collect()
    }

    fn says(&self, word: &str) -> bool {
        self.convention.guesses.iter().any(|guess| guess.contains(word))
    }
}

fn try_read(texts: &[&str], format: TimeFormat) -> Result<Read> {
    let mut reader = Evidence::new(format);
    let readings: Vec<Readings> =
        texts.iter().zip(1..).map(|(text, line)| reader.read(text, line).expect(text)).collect();
    let convention = Convention::of(&reader, date(2026, 6, 15))?;
    Ok(Read { times: readings.into_iter().map(|readings| convention.seconds(readings)).collect(), convention })
}

fn read(texts: &[&str]) -> Read {
    read_as(texts, TimeFormat::default())
}

fn read_as(texts: &[&str], format: TimeFormat) -> Read {
    try_read(texts, format).unwrap_or_else(|error| panic!("{texts:?}: {error}"))
}

fn refusal(texts: &[&str]) -> String {
    try_read(texts, TimeFormat::default()).err().expect("a refusal").to_string()
}

fn in_order(order: DateOrder) -> TimeFormat {
    TimeFormat { order: Some(order), ..TimeFormat::default() }
}

fn in_unit(unit: Seconds) -> TimeFormat {
    TimeFormat { unit: Some(unit), ..TimeFormat::default() }
}

fn in_zone(zone: &str) -> TimeFormat {
    TimeFormat { zone: Some(zone.parse().unwrap()), ..TimeFormat::default() }
}

fn has_zone_database() -> bool {
    !jiff::tz::db().is_definitively_empty()
}

#[test]
fn every_spelling_of_a_time_reads_the_same() {
    let mut misread = Vec::new();
    for text in [
        "1119362040",
        "1119362040,0",
        "1119362040000",
        "1119362040000000",
        "1119362040000000000",
        "2005-06-21T13:54:00Z",
        "2005/06/21 13:54",
        "2005-06-21 15:54:00.000+02:00",
        "2005-06-21 13:54:00,000",
        "2005-06-21 13:54:00:000",
        "2005-06-21T08:54:00-0500",
        "2005-06-21 19:24 +5:30",
        "2005-06-21 15:54+2",
        "2005-06-21 15:54 UTC+2",
        "6/21/2005 1:54 PM",
        "6/21/2005, 1:54:00\u{202f}p.m.",
        "21/06/05 13:54:00",
        "21.06.2005 13:54",
        "21.6.2005 13.54",
        "21/06/2005 13h54",
        "13:54 21/06/2005",
        "21-Jun-2005 13:54",
        "21-JUN-05 01.54.00.000000 PM",
        "21JUN2005:13:54:00",
        "June 21st, 2005 1:54 pm",
        "21 June 2005 at 13:54",
        "21 juin 2005 13:54",
        "Tue Jun 21 13:54:00 UTC 2005",
        "Tue Jun 21 06:54:00 PDT 2005",
        "Tue, 21 Jun 2005 15:54:00 +0200",
        "Tue Jun 21 2005 15:54:00 GMT+0200 (Central European Summer Time)",
        "20050621135400",
        "20050621135400000",
        "200506211354",
        "20050621T135400Z",
        "20050621T155400+02:00",
        "20050621 135400",
        "20050621-1354",
        "20050621 13:54:00",
        "050621 135400",
        "2005-06-21-13.54.00.000000",
        "2005-06-21_13-54-00",
        "2005.06.21 13:54:00",
        "2005:06:21 13:54:00",
        "2005年6月21日 13:54",
        "2005-06-21 00:00:00 13:54:00",
        "21/Jun/2005:14:54:00 +0100",
        "[21/Jun/2005:14:54:00 +0100]",
        "2005-06-21 13:54:00 +0000 UTC",
        "2005-06-21 16:54:00 +0300 +03",
        "2005-06-21 21:54:00 +0800 CST m=+0.001",
        "2005-06-21 15:54:00 CEST",
    ] {
        let time = is_time(text).then(|| read(&[text]).times[0]).flatten();
        if time.is_none_or(|time| (time - 1_119_362_040.0).abs() > 1e-6) {
            misread.push((text, time));
        }
    }
    assert_eq!(misread, []);
}

#[test]
fn what_is_no_time_is_not_read() {
    for text in [
        "",
        "a01",
        "nan",
        "inf",
        "10:00",
        "2024-02-30",
        "2024-03-01 25:00",
        "2024-03-01 10:00 XYZ",
        "1-02:03:04",
        "10.0.0.1",
        "2024-03-01 10:00 +99",
        "é:é",
        "1é1 é",
    ] {
        assert!(!is_time(text), "{text}");
    }
    assert!(is_time_of_day("1:54 PM") && !is_time_of_day("2024-03-01") && !is_time_of_day("1000"));
}

#[test]
fn the_date_order_comes_from_the_whole_file_or_the_flag() {
    assert_eq!(read(&["01/02/2024", "13/02/2024"]).days()[0], "2024-02-01");
    assert_eq!(read_as(&["01/02/2024"], in_order(DateOrder::DayFirst)).days(), ["2024-02-01"]);
    assert_eq!(read_as(&["02.01.2024"], in_order(DateOrder::MonthFirst)).days(), ["2024-02-01"]);
    assert_eq!(read_as(&["01/02/03"], in_order(DateOrder::YearFirst)).days(), ["2001-02-03"]);
    for unclear in [&["01/02/2024"][..], &["13/02/2024", "02/13/2024"], &["01/02/24", "01/03/24"]] {
        assert!(refusal(unclear).contains("--date-order"));
    }
}

#[test]
fn a_short_year_is_where_it_keeps_the_dates_close_together() {
    for texts in
        [["24/03/01", "24/03/14"], ["24-03-01", "24-03-14"], ["24.03.01", "24.03.14"], ["24-Mar-01", "24-Mar-14"]]
    {
        let log = read(&texts);
        assert_eq!(log.days(), ["2024-03-01", "2024-03-14"]);
        assert!(log.says("year first"));
    }
    for texts in [["01/03/24", "14/03/24"], ["01.03.24", "14.03.24"], ["01-Mar-24", "14-Mar-24"], ["3/1/24", "3/14/24"]]
    {
        assert_eq!(read(&texts).days(), ["2024-03-01", "2024-03-14"]);
    }
}

#[test]
fn a_short_year_is_asked_for_where_the_file_does_not_show_it() {
    assert!(refusal(&["20/03/15", "15/04/21"]).contains("ymd"));
    assert!(refusal(&["24/03/01", "24/03/05", "24/02/30", "24/03/14", "24/03/20"]).contains("ymd"));
}

#[test]
fn numbers_are_dates_only_if_all_of_them_are() {
    let log = read(&["20231230", "20240102", "99991231", "0"]);
    assert_eq!(log.days(), ["2023-12-30", "2024-01-02", "none", "none"]);
    assert!(log.says("2023-12-30"));
    assert_eq!(read(&["240301", "240302", "240415", "240416"]).days()[3], "2024-04-16");
    assert_eq!(read(&["20231230", "20231275"]).times, [Some(20_231_230.0), Some(20_231_275.0)]);
    assert_eq!(read_as(&["20231230"], in_unit(1.0)).times, [Some(20_231_230.0)]);
    assert!(refusal(&["20240101", "20240102", "20240231", "20240301"]).contains("line 3"));
}

#[test]
fn a_unit_is_guessed_aloud_or_asked_for() {
    assert!(read(&["1709287200000"]).says("milliseconds"));
    assert!(refusal(&["45323.5"]).contains("--time-unit"));
    assert!(refusal(&["1709287200", "1709287200000"]).contains("one unit"));
    assert!(refusal(&["2024-03-01", "17"]).contains("line 2"));
    assert_eq!(read_as(&["45352.5"], in_unit(DAY)).shown(), ["2024-03-01 12:00:00"]);
}

#[test]
fn placeholders_are_no_times_and_no_evidence() {
    for real in ["1709287200", "1709287200000", "2024-03-01 10:00", "20240301100000"] {
        for placeholder in [
            "0",
            "-1",
            "4294967295",
            "253402300799",
            "9223372036854775807",
            "0001-01-01T00:00:00Z",
            "9999-12-31 23:59:59",
            "12/31/9999",
            "1970-01-01 01:00:00",
            "1969-12-31T19:00:00",
            "1/1/1900",
            "1899-12-30",
            "0000-00-00 00:00:00",
        ] {
            assert_eq!(read(&[real, placeholder]).times, [Some(MARCH_FIRST), None], "{real} {placeholder}");
        }
    }
    assert!(refusal(&["45323.5", "0"]).contains("--time-unit"));
    assert_eq!(read(&["13/02/2024", "12/31/9999"]).days(), ["2024-02-13", "none"]);
}

#[test]
fn zero_is_a_time_in_a_log_that_counts_from_it() {
    assert_eq!(read(&["0", "3600"]).times, [Some(0.0), Some(HOUR)]);
    assert_eq!(read(&["1970-01-01 01:00", "1970-01-02 00:00"]).times, [Some(HOUR), Some(DAY)]);
}

#[test]
fn an_outage_over_a_change_of_clocks_keeps_its_length() {
    let length = |log: Read| log.times[1].unwrap() - log.times[0].unwrap();
    assert_eq!(length(read(&["2024-03-31 01:30 CET", "2024-03-31 03:30 CEST"])), HOUR);
    if has_zone_database() {
        assert_eq!(length(read(&["2024-03-31 01:30 Europe/Paris", "2024-03-31T03:30[Europe/Paris]"])), HOUR);
        for texts in [["2024-03-31 01:30", "2024-03-31 03:30"], ["202403310130", "202403310330"]] {
            assert_eq!(length(read_as(&texts, in_zone("Europe/Paris"))), HOUR);
        }
    }
}

#[test]
fn the_zone_flag_moves_only_times_that_state_none() {
    let log = read_as(&["2024-03-01 05:00", "2024-03-01T10:00Z", "1709287200"], in_zone("-05:00"));
    assert_eq!(log.times, [Some(MARCH_FIRST); 3]);
}

#[test]
fn an_ambiguous_abbreviation_is_said_aloud_or_settled_by_the_flag() {
    assert!(read(&["2024-03-01 04:00 CST"]).says("--zone"));
    assert!("IST".parse::<Zone>().is_err());
    if has_zone_database() {
        let log = read_as(&["2024-03-01 18:00 CST"], in_zone("Asia/Shanghai"));
        assert_eq!((log.says("CST"), log.times[0]), (false, Some(MARCH_FIRST)));
    }
}

#[test]
fn dates_without_a_year_are_as_recent_as_they_can_be() {
    let log = read(&["Mar  1 10:00:00", "Jun 14 10:00:00"]);
    assert_eq!(log.days(), ["2026-03-01", "2026-06-14"]);
    assert!(log.says("--year"));
    assert_eq!(read(&["Jan 10 10:00", "Sep 5 10:00"]).days(), ["2025-01-10", "2025-09-05"]);
    assert_eq!(read(&["Feb 29 10:00", "Mar 1 10:00"]).days(), ["2024-02-29", "2024-03-01"]);
}

#[test]
fn a_new_year_begins_after_december_however_the_rows_are_sorted() {
    let from_2023 = || TimeFormat { year: Some(2023), ..TimeFormat::default() };
    assert_eq!(read_as(&["Dec 30", "Jan 2", "Feb 29"], from_2023()).days(), ["2023-12-30", "2024-01-02", "2024-02-29"]);
    assert_eq!(read_as(&["Jan 2", "Dec 30"], from_2023()).days(), ["2024-01-02", "2023-12-30"]);
    let by_node = read_as(&["Nov 1", "Feb 1", "Nov 5", "Jan 9"], from_2023());
    assert_eq!(by_node.days(), ["2023-11-01", "2024-02-01", "2023-11-05", "2024-01-09"]);
    let long = read_as(&["Mar 1", "Jun 1", "Sep 1", "Dec 1", "Mar 1"], from_2023());
    assert_eq!(long.days()[4], "2024-03-01");
    assert!(try_read(&["Feb 29"], from_2023()).is_err());
}

#[test]
fn a_bound_is_read_like_the_times_of_its_file() {
    let dated = read_as(&["13/02/2024"], in_zone("+01:00")).convention;
    for text in ["2024-03-01 11:00", "01/03/2024 11:00", "202403011100", "1709287200"] {
        assert_eq!(dated.read_bound(text).unwrap(), MARCH_FIRST, "{text}");
    }
    assert!(["2024", "soon", "Mar 1"].iter().all(|text| dated.read_bound(text).is_err()));

    let counted = read_as(&["3.5"], in_unit(DAY)).convention;
    assert_eq!(["2", "48h"].map(|text| counted.read_bound(text).unwrap()), [2.0 * DAY; 2]);
    assert!(counted.read_bound("2024-03-01").is_err());
}

#[test]
fn no_mix_of_pieces_makes_the_reader_panic() {
    let pieces = ["2024", "03", "1", "9999", "240301", "Mar", "é", "-", "/", ".", ":", " ", "T", "+", "pm", "CET", "h"];
    let mut state = 1_u64;
    let mut piece = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        pieces[(state >> 33) as usize % pieces.len()]
    };
    for length in (1..12).cycle().take(20_000) {
        let text: String = (0..length).map(|_| piece()).collect();
        crate::length(&text, 1.0);
        if is_time(&text)
            && let Ok(log) = try_read(&[&text], in_zone("+01:00"))
        {
            assert!(log.times[0].is_none_or(f64::is_finite) && !log.shown()[0].is_empty(), "{text}");
        }
    }
}
