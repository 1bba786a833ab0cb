//! The readers on clean files, on the same files as people save them, and on damaged ones.

#[path = "../../input/tests/support/damage.rs"]
mod damage;

use std::io::{Cursor, Write};

use anyhow::Result;
use cofail_input::time::TimeReader;
use cofail_input::{Lines, Skipped};
use cofail_outages::{Extras, Log, Options};
use cofail_traces::workload::{self, By};
use damage::damaged;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const OUTAGES: &str = include_str!("samples/outages.csv");
const EVENTS: &str = include_str!("samples/events.txt");
const ARCHIVE: &str = include_str!("samples/event_trace.tab");
const SWF: &str = include_str!("samples/jobs.swf");
const SACCT: &str = include_str!("samples/sacct.txt");

fn lines(bytes: impl AsRef<[u8]>) -> Result<Lines> {
    Lines::new(Cursor::new(bytes.as_ref().to_vec()))
}

fn log(bytes: impl AsRef<[u8]>) -> Result<(Log, Skipped)> {
    let (log, understood) =
        cofail_outages::read(lines(bytes)?, &Options::default(), TimeReader::default(), Extras::default())?;
    Ok((log, understood.skipped))
}

fn split(by: By) -> workload::Options {
    workload::Options { by: Some(by), ..Default::default() }
}

fn counts(skipped: &Skipped) -> Vec<(&str, u64)> {
    skipped.by_reason.iter().map(|(reason, rows)| (reason.as_str(), rows.count)).collect()
}

#[test]
fn overlapping_outages_merge_and_skipped_rows_are_counted() {
    let (log, skipped) = log(OUTAGES).unwrap();
    assert_eq!(log.nodes.iter().map(|node| node.name.as_str()).collect::<Vec<_>>(), ["gpu2", "gpu10", "nœud1"]);
    assert_eq!(
        (log.entries.len(), &log.clusters[..], &log.nodes[0].ups[..]),
        (6, &["a".to_owned(), "b".to_owned()][..], &[79_200.0][..])
    );
    assert_eq!(counts(&skipped), [("an end before the start", 1), ("no node", 1)]);
}

#[test]
fn a_log_reads_the_same_however_it_was_saved() {
    let expected = format!("{:?}", log(OUTAGES).unwrap().0.nodes);
    let windows = format!("\u{feff}{}", OUTAGES.replace('\n', "\r\n"));
    let (mut gz, mut xz) =
        (flate2::write::GzEncoder::new(Vec::new(), Default::default()), liblzma::write::XzEncoder::new(Vec::new(), 1));
    gz.write_all(windows.as_bytes()).and(xz.write_all(OUTAGES.as_bytes())).unwrap();
    let titled = format!(
        "Outages, 2024\n\n{}\n,,,,\n",
        OUTAGES.replacen("node,rack,start,end", "NODE,Rack,Start Time,End_Time", 1)
    );
    for (variant, bytes) in [
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        OUTAGES.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        encoding_rs::WINDOWS_1252.encode(OUTAGES).0.into_owned(),
        gz.finish().unwrap(),
        xz.finish().unwrap(),
        OUTAGES.replace('\n', "\r").into_bytes(),
        OUTAGES.replace(',', ";").into_bytes(),
        OUTAGES.replace(',', " \t").into_bytes(),
        titled.into_bytes(),
    ]
    .into_iter()
    .enumerate()
    {
        assert_eq!(format!("{:?}", log(bytes).unwrap().0.nodes), expected, "variant {variant}");
    }
}

#[test]
fn slurms_events_and_the_archives_tables_are_recognised() {
    let (events, skipped) = log(EVENTS).unwrap();
    assert_eq!((events.nodes.len(), events.entries.len(), counts(&skipped)), (2, 3, vec![("no node", 1)]));
    let (archive, _) = log(ARCHIVE).unwrap();
    assert_eq!(archive.nodes.iter().map(|node| node.name.as_str()).collect::<Vec<_>>(), ["s/c1/n", "s/c1/n-2"]);
    assert_eq!(
        (archive.entries.len(), &archive.nodes[0].ups[..], archive.nodes[0].last_up),
        (2, &[100.0][..], Some(290.0))
    );
}

#[test]
fn run_times_come_from_swf_gwf_and_sacct() {
    let read = |text: &str, by| {
        workload::read(lines(text).unwrap(), &split(by)).unwrap().times.into_iter().collect::<Vec<_>>()
    };
    assert_eq!(read(SWF, By::Partition), [("1".to_owned(), vec![100.0, 2.5]), ("2".to_owned(), vec![40.0])]);
    assert_eq!(read(SACCT, By::Partition), [("gpu".to_owned(), vec![93_784.0]), ("short".to_owned(), vec![65.0, 7.0])]);
    let gwf = format!("# JobID\nj1\t0\t1\t30{}\tlyon\tG1/site 2{}\n", "\t-1".repeat(12), "\t-1".repeat(11));
    assert_eq!(read(&gwf, By::Site), [("G1/site 2".to_owned(), vec![30.0])]);
}

proptest! {
    // PROPTEST_CASES makes this a longer fuzzing run.
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_log_is_refused_or_has_orderly_outages(bytes in damaged(&[OUTAGES, EVENTS, ARCHIVE])) {
        if let Ok((log, _)) = log(bytes) {
            for node in &log.nodes {
                let times: Vec<f64> = node.outages.iter().flat_map(|outage| [outage.start, outage.end]).collect();
                prop_assert!(times.is_sorted() && times.iter().all(|time| (node.watched.start..=node.watched.end).contains(time)));
            }
        }
    }

    #[test]
    fn a_damaged_workload_is_refused_or_has_positive_times(bytes in damaged(&[SWF, SACCT])) {
        if let Ok(workload) = lines(bytes).and_then(|lines| workload::read(lines, &split(By::Application))) {
            prop_assert!(workload.times.values().flatten().all(|time| time.is_finite() && *time > 0.0));
        }
    }
}
