//! What the file system under a directory can be trusted with.

use std::fs::{File, TryLockError};
use std::path::Path;

use anyhow::{Context, Result};
use cofail_text::refuse;
use rusqlite::{Connection, ErrorCode, OpenFlags};
use rustix::fs::statfs;
use rustix::process::{FlockType, fcntl_getlk};

/// The types that `statfs` gives for file systems on a host's own disks. Any other may be shared with other hosts.
const LOCAL_TYPES: [u32; 8] = [
    0x0000_ef53, // ext2, ext3 and ext4
    0x5846_5342, // XFS
    0x9123_683e, // Btrfs
    0x2fc1_2fc1, // ZFS
    0xf2f5_2010, // F2FS
    0xca45_1a4e, // bcachefs
    0x0102_1994, // tmpfs
    0x794c_7630, // overlayfs
];

pub fn is_local(path: &Path) -> bool {
    statfs(path).is_ok_and(|status| LOCAL_TYPES.contains(&(status.f_type as u32)))
}

/// Whether SQLite can lock files such as `text_file`. It cannot on NFS without its lock daemon (ENOLCK), or on Lustre
/// mounted with `noflock` (ENOSYS). It locks before it reads, so only with locks can it complain of the contents.
pub fn sqlite_can_lock(text_file: &Path) -> bool {
    let read = || {
        let connection = Connection::open_with_flags(text_file, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
        connection.execute_batch("PRAGMA busy_timeout = 0; PRAGMA user_version")
    };
    read().is_err_and(|error| error.sqlite_error_code() == Some(ErrorCode::NotADatabase))
}

/// Whether this process sees the locks of a writer that has the database open in the way that lets readers join it.
///
/// This process must not have it open: closing any handle to a file drops the process's record locks on it.
pub fn has_writer_to_join(database: &Path) -> bool {
    let (Ok(file), Some(Ok(directory))) = (File::open(database), database.parent().map(File::open)) else {
        return false;
    };
    let lock = fcntl_getlk(file, &FlockType::WriteLock.into());
    let is_shared = matches!(lock, Ok(Some(lock)) if lock.typ == FlockType::ReadLock);
    // This comes second, because trying the directory's lock could turn away a writer that is just starting.
    is_shared && matches!(directory.try_lock_shared(), Err(TryLockError::WouldBlock))
}

/// Locks `directory` against other writers on this host, until the handle is closed or the process ends. There is no
/// handle where such a lock fails, or keeps nobody out.
pub fn lock_directory(directory: &Path) -> Result<Option<File>> {
    let open = || File::open(directory).with_context(|| format!("cannot open {}", directory.display()));
    let handle = open()?;
    match handle.try_lock() {
        Ok(()) => {}
        Err(TryLockError::WouldBlock) => refuse!("another cofail is writing to {}", directory.display()),
        Err(TryLockError::Error(_)) => return Ok(None),
    }
    let keeps_others_out = matches!(open()?.try_lock(), Err(TryLockError::WouldBlock));
    Ok(keeps_others_out.then_some(handle))
}
