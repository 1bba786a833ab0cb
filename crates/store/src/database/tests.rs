use std::sync::atomic::{AtomicU64, Ordering};

use tempfile::TempDir;

use super::*;

const FILE: &str = "run.sqlite";

fn create(directory: &Path) -> Database {
    let schema = "CREATE TABLE rows (row INTEGER PRIMARY KEY, filler BLOB)";
    Database::create(directory, FILE, |transaction| Ok(transaction.execute_batch(schema)?)).unwrap()
}

fn add_row(connection: &Connection) -> rusqlite::Result<()> {
    connection.execute_batch("INSERT INTO rows (filler) VALUES (randomblob(3000))")
}

fn count_rows(directory: &Path) -> u64 {
    let reader = Database::open(directory, FILE, Access::Read).unwrap();
    let verdict: String = reader.connection.query_row("PRAGMA integrity_check", [], |row| row.get(0)).unwrap();
    assert_eq!(verdict, "ok");
    reader.connection.query_row("SELECT count(*) FROM rows", [], |row| row.get(0)).unwrap()
}

/// A writer as it looks from another host: no lock of its own shows, and its memory is not shared.
fn writer_out_of_sight(directory: &Path) -> Connection {
    drop(create(directory));
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE;
    let connection = Connection::open_with_flags_and_vfs(directory.join(FILE), flags, writer::WITHOUT_LOCKS).unwrap();
    connection.execute_batch(writer::WITHOUT_SHARED_MEMORY).unwrap();
    connection.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF").unwrap();
    connection
}

fn contents(directory: &Path) -> std::collections::BTreeMap<PathBuf, Vec<u8>> {
    let paths = std::fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (path.clone(), std::fs::read(path).unwrap())).collect()
}

#[test]
fn a_reader_that_sees_no_lock_reads_the_log_and_changes_nothing() {
    let folder = TempDir::new().unwrap();
    let writer = writer_out_of_sight(folder.path());
    for rows in 1..=3 {
        add_row(&writer).unwrap();
        let before = contents(folder.path());
        assert_eq!(count_rows(folder.path()), rows);
        assert!(contents(folder.path()) == before);
    }
}

#[test]
fn a_copy_is_whole_although_the_log_keeps_starting_over() {
    const ROWS: u64 = 3000;
    let folder = TempDir::new().unwrap();
    let (writer, committed) = (writer_out_of_sight(folder.path()), &AtomicU64::new(0));
    writer.execute_batch("PRAGMA wal_autocheckpoint = 50").unwrap();
    std::thread::scope(|scope| {
        let writing = scope.spawn(move || {
            for rows in 1..=ROWS {
                add_row(&writer).unwrap();
                committed.store(rows, Ordering::SeqCst);
            }
        });
        while !writing.is_finished() {
            let at_least = committed.load(Ordering::SeqCst);
            // Until the first commit there is no log, and only a claim would show that a writer is there.
            assert!(at_least == 0 || count_rows(folder.path()) >= at_least);
        }
    });
    assert_eq!(count_rows(folder.path()), ROWS);
}

#[test]
fn a_writer_whose_claim_was_taken_commits_nothing_more_and_leaves_the_log() {
    let folder = TempDir::new().unwrap();
    let writer = create(folder.path());
    add_row(&writer.connection).unwrap();
    std::fs::write(folder.path().join(claim::FILE), "another's").unwrap();
    assert!(add_row(&writer.connection).is_err());
    drop(writer);
    assert!(folder.path().join("run.sqlite-wal").exists() && folder.path().join(claim::FILE).exists());
    assert_eq!(count_rows(folder.path()), 1);
}

#[test]
fn a_reader_of_a_finished_run_notices_a_writer_that_came_meanwhile() {
    let folder = TempDir::new().unwrap();
    drop(create(folder.path()));
    let (_connection, watch) = reader::connect(&folder.path().join(FILE)).unwrap();
    let watch = watch.unwrap();
    assert!(!watch.has_changed());
    let writer = Database::open(folder.path(), FILE, Access::Write).unwrap();
    (0..3).for_each(|_| add_row(&writer.connection).unwrap());
    drop(writer);
    assert!(watch.has_changed());
}

#[test]
fn a_path_is_never_taken_for_a_uri() {
    let folder = TempDir::new().unwrap();
    let directory = folder.path().join("50% a?b#c é");
    add_row(&create(&directory).connection).unwrap();
    assert_eq!(count_rows(&directory), 1);
}
