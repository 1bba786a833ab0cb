//! Connections that change neither a database nor its log, whoever else is using them.
//!
//! An ordinary connection that sees nobody's locks takes itself for the last one. It then folds the log into the file
//! and deletes it, and a writer on another host goes on committing to a log that is gone.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result, bail};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags};

use super::writer::{WITHOUT_LOCKS, WITHOUT_SHARED_MEMORY};
use super::{claim, file_system};

const LOG: &str = "-wal";
/// What SQLite may keep beside a database: its log, or the journal of a commit made without one.
const COMPANIONS: [&str; 2] = [LOG, "-journal"];
/// It has random salts, which change whenever the log starts over (sqlite.org/fileformat2.html, "WAL File Format").
const LOG_HEADER_BYTES: u64 = 32;
const COPY_PATIENCE: Duration = Duration::from_secs(30);

/// Notices a writer that began while a database was being read in place.
pub struct Watch {
    path: PathBuf,
    stamp: Stamp,
}

#[derive(PartialEq, Eq)]
struct Stamp {
    bytes: u64,
    modified: SystemTime,
}

/// If this is the same before and after, then a copy of the file followed by a copy of the log is whole: every page that
/// changed in the file meanwhile came from that log, and is still in it.
#[derive(PartialEq, Eq)]
enum Generation {
    Log { header: Vec<u8> },
    NoLog(Stamp),
}

pub fn connect(path: &Path) -> Result<(Connection, Option<Watch>)> {
    let path = std::path::absolute(path)?;
    if file_system::is_local(&path) && file_system::has_writer_to_join(&path) {
        return Ok((join_writer(&path)?, None));
    }
    let stamp = Stamp::of(&path)?;
    if is_at_rest(&path) {
        return Ok((open_immutable(&path)?, Some(Watch { path, stamp })));
    }
    Ok((open_copy(&path)?, None))
}

fn is_at_rest(path: &Path) -> bool {
    // An NFS client remembers which files were missing, until their directory is opened again.
    drop(path.parent().map(File::open));
    !path.with_file_name(claim::FILE).exists() && !COMPANIONS.iter().any(|suffix| companion(path, suffix).exists())
}

/// For a writer whose locks and memory this process shares.
fn join_writer(path: &Path) -> Result<Connection> {
    let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    Ok(connection)
}

/// SQLite then takes no lock, and looks for no log.
fn open_immutable(path: &Path) -> Result<Connection> {
    let escaped: String = path.as_os_str().as_bytes().iter().map(|byte| format!("%{byte:02x}")).collect();
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    Ok(Connection::open_with_flags(format!("file:{escaped}?immutable=1"), flags)?)
}

/// For a writer that was killed, or is out of sight.
fn open_copy(path: &Path) -> Result<Connection> {
    let cannot_copy =
        || format!("cannot copy it to {}; set TMPDIR to a folder with room for it", std::env::temp_dir().display());
    let started = Instant::now();
    while started.elapsed() < COPY_PATIENCE {
        let folder = tempfile::Builder::new().prefix("cofail-read").tempdir().with_context(cannot_copy)?;
        let copy = folder.path().join("copy.sqlite");
        let before = Generation::of(path)?;
        copy_with_companions(path, &copy).with_context(cannot_copy)?;
        if Generation::of(path)? == before {
            let connection =
                Connection::open_with_flags_and_vfs(copy, OpenFlags::SQLITE_OPEN_READ_WRITE, WITHOUT_LOCKS)?;
            connection.execute_batch(WITHOUT_SHARED_MEMORY)?;
            // This folds the log in. The open file then outlives its folder, so nothing is left however the reader ends.
            connection.execute_batch("PRAGMA synchronous = OFF; PRAGMA journal_mode = OFF")?;
            return Ok(connection);
        }
    }
    bail!("it changes faster than it can be copied; try again when the run has stopped")
}

fn copy_with_companions(from: &Path, to: &Path) -> std::io::Result<()> {
    // Not `fs::copy`, which would make the copy of a read-only file read-only.
    std::io::copy(&mut File::open(from)?, &mut File::create(to)?)?;
    for suffix in COMPANIONS {
        if let Some(mut file) = open_if_present(&companion(from, suffix))? {
            std::io::copy(&mut file, &mut File::create(companion(to, suffix))?)?;
        }
    }
    Ok(())
}

fn open_if_present(path: &Path) -> std::io::Result<Option<File>> {
    match File::open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        opened => opened.map(Some),
    }
}

fn companion(database: &Path, suffix: &str) -> PathBuf {
    let mut name = database.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

impl Generation {
    fn of(database: &Path) -> std::io::Result<Self> {
        let mut header = Vec::new();
        if let Some(log) = open_if_present(&companion(database, LOG))? {
            log.take(LOG_HEADER_BYTES).read_to_end(&mut header)?;
        }
        Ok(if header.is_empty() { Self::NoLog(Stamp::of(database)?) } else { Self::Log { header } })
    }
}

impl Stamp {
    fn of(path: &Path) -> std::io::Result<Self> {
        // Opening a file makes an NFS client ask the server, where `stat` would answer from its cache.
        let metadata = File::open(path)?.metadata()?;
        Ok(Self { bytes: metadata.len(), modified: metadata.modified()? })
    }
}

impl Watch {
    pub fn has_changed(&self) -> bool {
        Stamp::of(&self.path).is_ok_and(|stamp| stamp != self.stamp)
    }

    pub fn warn_if_changed(&self) {
        if self.has_changed() {
            tracing::warn!("{} changed while it was read, so this result may be wrong; try again", self.path.display());
        }
    }
}
