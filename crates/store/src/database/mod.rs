//! One SQLite file in a directory of its own, with one writer at a time and a format version.
//!
//! The directory may be shared by hosts that see neither each other's locks nor each other's memory. So writers keep
//! each other out with a file (`claim`), and a reader never changes the database or its log (`reader`).

mod claim;
mod file_system;
mod process;
mod reader;
#[cfg(test)]
mod tests;
mod writer;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use claim::Claim;
use cofail_text::{BadInput, refuse};
use reader::Watch;
use rusqlite::{Connection, OpenFlags, Transaction};

use crate::directory;

/// "cofl", in the file's header.
const APPLICATION_ID: i32 = 0x636f_666c;
const FORMAT: u32 = 1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
}

pub struct Database {
    pub connection: Connection,
    pub directory: PathBuf,
    /// It comes after the connection, so that a claim is given up only when the file is closed.
    role: Role,
}

enum Role {
    Writer(Claim),
    /// With a watch, if nothing keeps a writer from changing the file meanwhile.
    Reader(Option<Watch>),
}

impl Database {
    /// Makes the file and has `fill` write its first contents, all at once or not at all.
    pub fn create(directory: &Path, file: &str, fill: impl FnOnce(&Transaction) -> Result<()>) -> Result<Self> {
        directory::make(directory)?;
        let claim = Claim::take(directory)?;
        directory::refuse_results(directory)?;
        let path = directory.join(file);
        let connection = write_first_contents(&path, &claim, fill)
            .inspect_err(|_| drop(std::fs::remove_file(&path)))
            .with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Self { connection, directory: directory.to_owned(), role: Role::Writer(claim) })
    }

    pub fn open(directory: &Path, file: &str, access: Access) -> Result<Self> {
        let path = directory.join(file);
        if !path.is_file() {
            refuse!("{} is not a run directory: it has no {file}", directory.display());
        }
        let (connection, role) = match access {
            Access::Read => {
                let (connection, watch) = reader::connect(&path).with_context(|| cannot_read(&path))?;
                check_header(&connection, &path)?;
                (connection, Role::Reader(watch))
            }
            Access::Write => {
                let claim = Claim::take(directory)?;
                let connection =
                    writer::connect(&path, OpenFlags::empty(), &claim).with_context(|| cannot_read(&path))?;
                check_header(&connection, &path)?;
                writer::start_log(&connection).with_context(|| format!("cannot write {}", path.display()))?;
                (connection, Role::Writer(claim))
            }
        };
        Ok(Self { connection, directory: directory.to_owned(), role })
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        match &self.role {
            Role::Writer(claim) => writer::finish(&self.connection, claim),
            Role::Reader(Some(watch)) => watch.warn_if_changed(),
            Role::Reader(None) => {}
        }
    }
}

fn write_first_contents(
    path: &Path,
    claim: &Claim,
    fill: impl FnOnce(&Transaction) -> Result<()>,
) -> Result<Connection> {
    let mut connection = writer::connect(path, OpenFlags::SQLITE_OPEN_CREATE, claim)?;
    let transaction = connection.transaction()?;
    transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
    transaction.pragma_update(None, "user_version", FORMAT)?;
    fill(&transaction)?;
    transaction.commit()?;
    writer::start_log(&connection)?;
    Ok(connection)
}

fn check_header(connection: &Connection, path: &Path) -> Result<()> {
    let application: i32 =
        connection.pragma_query_value(None, "application_id", |row| row.get(0)).with_context(|| cannot_read(path))?;
    let format: u32 =
        connection.pragma_query_value(None, "user_version", |row| row.get(0)).with_context(|| cannot_read(path))?;
    let place = path.display();
    if application != APPLICATION_ID {
        refuse!("{place} was not written by cofail");
    }
    if format > FORMAT {
        refuse!("{place} has the newer format {format}, and this cofail reads up to {FORMAT}; upgrade cofail");
    }
    Ok(())
}

fn cannot_read(path: &Path) -> BadInput {
    BadInput(format!("cannot read {}", path.display()))
}
