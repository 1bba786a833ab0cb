//! A sweep directory. Each point is committed when it is whole, so a sweep can stop at any moment and go on later.

use std::path::Path;

use anyhow::{Context, Result};
use cofail_text::BadInput;
use rusqlite::{OptionalExtension, params};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::database::{Access, Database};

const FILE: &str = "sweep.sqlite";

pub struct SweepStore {
    database: Database,
}

pub struct SavedPoint<Measurement> {
    pub measurement: Measurement,
    /// One bit a trial, lowest first.
    pub successes: Vec<u8>,
}

impl SweepStore {
    pub fn exists(directory: &Path) -> bool {
        directory.join(FILE).exists()
    }

    pub fn create(directory: &Path, definition: &impl Serialize) -> Result<Self> {
        let database = Database::create(directory, FILE, |transaction| {
            transaction.execute_batch(include_str!("sweep.sql"))?;
            transaction.execute("INSERT INTO sweep VALUES (?)", [serde_json::to_string(definition)?])?;
            Ok(())
        })?;
        Ok(Self { database })
    }

    pub fn open(directory: &Path, access: Access) -> Result<Self> {
        Ok(Self { database: Database::open(directory, FILE, access)? })
    }

    pub fn directory(&self) -> &Path {
        &self.database.directory
    }

    /// If `read` fails on the definition's JSON, the sweep counts as damaged.
    pub fn definition<T>(&self, read: impl FnOnce(&str) -> Result<T>) -> Result<T> {
        let sql = "SELECT definition FROM sweep";
        let definition = self.database.connection.query_row_and_then(sql, [], |row| read(&row.get::<_, String>(0)?));
        definition.with_context(|| self.damaged())
    }

    fn damaged(&self) -> BadInput {
        BadInput(format!("{} is damaged", self.directory().join(FILE).display()))
    }

    pub fn change_definition(&self, definition: &impl Serialize) -> Result<()> {
        self.database.connection.execute("UPDATE sweep SET definition = ?", [serde_json::to_string(definition)?])?;
        Ok(())
    }

    /// What was last measured at a point. During an extension, that may be fewer trials than the sweep asks for.
    pub fn point<Measurement: DeserializeOwned>(&self, point: usize) -> Result<Option<SavedPoint<Measurement>>> {
        let mut query =
            self.database.connection.prepare_cached("SELECT result, successes FROM points WHERE point = ?")?;
        let mut found = query.query_and_then([point], |row| {
            let measurement = serde_json::from_str(row.get_ref(0)?.as_str()?)?;
            anyhow::Ok(SavedPoint { measurement, successes: row.get(1)? })
        })?;
        found.next().transpose()
    }

    /// The sums that a point was saved with. If there are none, or `read` rejects them, the sweep counts as damaged.
    pub fn sums<T>(&self, point: usize, read: impl FnOnce(Vec<f64>) -> Option<T>) -> Result<T> {
        let mut query = self.database.connection.prepare_cached("SELECT sums FROM sums WHERE point = ?")?;
        let bytes: Vec<u8> = query.query_row([point], |row| row.get(0)).optional()?.unwrap_or_default();
        let (doubles, _) = bytes.as_chunks();
        read(doubles.iter().copied().map(f64::from_le_bytes).collect()).with_context(|| self.damaged())
    }

    pub fn save_point(&self, point: usize, saved: &SavedPoint<impl Serialize>, sums: &[f64]) -> Result<()> {
        let transaction = self.database.connection.unchecked_transaction()?;
        let values = params![point, serde_json::to_string(&saved.measurement)?, saved.successes];
        transaction.execute("INSERT OR REPLACE INTO points VALUES (?, ?, ?)", values)?;
        if !sums.is_empty() {
            let bytes: Vec<u8> = sums.iter().flat_map(|sum| sum.to_le_bytes()).collect();
            transaction.execute("INSERT OR REPLACE INTO sums VALUES (?, ?)", params![point, bytes])?;
        }
        Ok(transaction.commit()?)
    }

    /// Runs `read` on one state of the file, whatever a writer saves meanwhile.
    pub fn at_one_moment<T>(&self, read: impl FnOnce() -> Result<T>) -> Result<T> {
        let _transaction = self.database.connection.unchecked_transaction()?;
        read()
    }
}
