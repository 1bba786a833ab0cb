//! The connection of the process that has the claim.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;
use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::claim::{self, Claim};
use super::file_system;

/// SQLite's file layer that takes no locks.
pub const WITHOUT_LOCKS: &str = "unix-none";
/// Set before the first read, this keeps the log's index in the process and not in shared memory
/// (sqlite.org/wal.html, "Use of WAL Without Shared-Memory").
pub const WITHOUT_SHARED_MEMORY: &str = "PRAGMA locking_mode = EXCLUSIVE";
/// How long a writer that is done waits for readers to leave, so that it can fold its log into the file.
const READER_PATIENCE: Duration = Duration::from_secs(2);

/// Uses locks where they work, and shared memory only on this host's own disks.
pub fn connect(path: &Path, flags: OpenFlags, claim: &Claim) -> Result<Connection> {
    // SQLite would take a relative path that begins with `file:` for a URI.
    let path = std::path::absolute(path)?;
    let flags = flags | OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let can_lock = file_system::sqlite_can_lock(&path.with_file_name(claim::FILE));
    let mut connection = match can_lock {
        true => Connection::open_with_flags(&path, flags)?,
        false => Connection::open_with_flags_and_vfs(&path, flags, WITHOUT_LOCKS)?,
    };
    if !can_lock || !file_system::is_local(&path) {
        connection.execute_batch(WITHOUT_SHARED_MEMORY)?;
    }
    let receipt = claim.receipt.clone();
    let forbid_commit = move || {
        let is_lost = !receipt.is_valid();
        if is_lost {
            tracing::warn!("{} was removed, so another cofail may be writing; this one stops", receipt.path.display());
        }
        is_lost
    };
    connection.commit_hook(Some(forbid_commit))?;
    Ok(connection)
}

/// With a write-ahead log, a commit needs no sync and a reader never blocks the run.
pub fn start_log(connection: &Connection) -> rusqlite::Result<()> {
    connection.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
}

/// Leaves one plain file. If that fails, the log stays and is as good.
pub fn finish(connection: &Connection, claim: &Claim) {
    if !claim.receipt.is_valid() {
        // The log may be another writer's by now.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true).ok();
        return;
    }
    let started = Instant::now();
    while let Err(error) = connection.execute_batch("PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE") {
        if error.sqlite_error_code() != Some(ErrorCode::DatabaseBusy) {
            return;
        }
        if started.elapsed() > READER_PATIENCE {
            let path = connection.path().unwrap_or_default();
            tracing::warn!("{path} is being read, so {path}-wal stays and belongs with it");
            return;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
}
