//! The sole right to write to a directory.
//!
//! It is a file that names the writer, because making a file is atomic across hosts even where locks are not. A killed
//! writer leaves it behind, and the next one removes it only if it can be sure that its owner has ended.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cofail_text::{quoted, refuse};

use super::file_system;
use super::process::{Liveness, Process};

pub const FILE: &str = "writer.lock";
/// Exists for the moment in which a writer removes the claim of one that has ended.
const CLEARING_FILE: &str = "writer.lock.clearing";

pub struct Claim {
    pub receipt: Receipt,
    _directory_lock: Option<File>,
}

/// Tells whether a claim still stands. A user can remove it by mistake.
#[derive(Clone)]
pub struct Receipt {
    pub path: PathBuf,
    contents: Vec<u8>,
}

impl Claim {
    pub fn take(directory: &Path) -> Result<Self> {
        let directory_lock = file_system::lock_directory(directory)?;
        let me = Process::current(directory_lock.as_ref());
        let receipt = Receipt { path: directory.join(FILE), contents: serde_json::to_vec_pretty(&me)? };
        let cannot_write = || format!("cannot write {}", receipt.path.display());

        let mut made = File::create_new(&receipt.path);
        if already_exists(&made) {
            clear(directory, &me)?;
            made = File::create_new(&receipt.path);
        }
        if already_exists(&made) {
            refuse!("another cofail is writing to {}", directory.display());
        }
        let mut file = made.with_context(cannot_write)?;
        // The sync shows the contents to other hosts, and to this one after a power cut.
        file.write_all(&receipt.contents)
            .and_then(|()| file.sync_all())
            .inspect_err(|_| drop(std::fs::remove_file(&receipt.path)))
            .with_context(cannot_write)?;
        Ok(Self { receipt, _directory_lock: directory_lock })
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if self.receipt.is_valid() {
            std::fs::remove_file(&self.receipt.path).ok();
        }
    }
}

impl Receipt {
    pub fn is_valid(&self) -> bool {
        match std::fs::read(&self.path) {
            Ok(contents) => contents == self.contents,
            // Any other error, such as a lack of file handles, says nothing about the claim.
            Err(error) => !matches!(error.kind(), ErrorKind::NotFound | ErrorKind::StaleNetworkFileHandle),
        }
    }
}

/// Removes the claim of a writer that has ended, and refuses if there is any doubt of that.
fn clear(directory: &Path, me: &Process) -> Result<()> {
    let path = directory.join(FILE);
    let place = directory.display();
    let contents = match std::fs::read(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        read => read.unwrap_or_default(),
    };
    let Ok(owner) = serde_json::from_slice::<Process>(&contents) else {
        refuse!("another cofail may be writing to {place}. If none is, on any host, {}", how_to_clear(&path));
    };
    let who = format!("process {} on {}, since {}", owner.pid, owner.host, owner.since);
    match owner.liveness(me) {
        Liveness::Ended => remove_once(directory, &Receipt { path, contents }),
        Liveness::Running => {
            refuse!("another cofail is writing to {place} ({who}). If that is no cofail, {}", how_to_clear(&path))
        }
        Liveness::Unknown => refuse!(
            "another cofail may still be writing to {place} ({who}), and that cannot be checked from here. Go on from \
             that host; or, once you are sure that it has ended, {}",
            how_to_clear(&path)
        ),
    }
}

/// Two writers may find the same abandoned claim, and the slower must not remove the new claim of the quicker.
fn remove_once(directory: &Path, abandoned: &Receipt) -> Result<()> {
    let marker = directory.join(CLEARING_FILE);
    let made = File::create_new(&marker);
    if already_exists(&made) {
        refuse!("another cofail is taking over {}. If none is, {}", directory.display(), how_to_clear(&marker));
    }
    drop(made.with_context(|| format!("cannot write {}", marker.display()))?);
    let removed = if abandoned.is_valid() { std::fs::remove_file(&abandoned.path) } else { Ok(()) };
    std::fs::remove_file(marker).and(removed).with_context(|| format!("cannot remove {}", abandoned.path.display()))
}

fn already_exists(made: &std::io::Result<File>) -> bool {
    made.as_ref().is_err_and(|error| error.kind() == ErrorKind::AlreadyExists)
}

fn how_to_clear(path: &Path) -> String {
    format!("try again after: rm {}", quoted(&path.to_string_lossy()))
}
