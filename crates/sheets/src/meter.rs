//! Counts the bytes and lines that the JSON parser takes, and stops it at the limits.
//!
//! The parser gathers a whole string before it hands it over, so an endless one can be stopped only from below.

use std::cell::Cell;
use std::io;

use crate::record::MAX_ROW_BYTES;

const MAX_GIB: u64 = 4;

#[derive(Default)]
pub struct Meter {
    bytes: Cell<u64>,
    line_breaks: Cell<u64>,
    /// The count of bytes at which a row last began or ended.
    boundary: Cell<u64>,
    after_carriage_return: Cell<bool>,
    is_past_limit: Cell<bool>,
}

impl Meter {
    pub fn line(&self) -> u64 {
        self.line_breaks.get() + 1
    }

    pub fn mark_boundary(&self) {
        self.boundary.set(self.bytes.get());
    }

    /// Whether it has stopped the parser.
    pub fn is_past_limit(&self) -> bool {
        self.is_past_limit.get()
    }

    pub fn count(&self, byte: u8) -> io::Result<()> {
        if byte == b'\r' || (byte == b'\n' && !self.after_carriage_return.get()) {
            self.line_breaks.set(self.line_breaks.get() + 1);
        }
        self.after_carriage_return.set(byte == b'\r');

        let bytes = self.bytes.get() + 1;
        self.bytes.set(bytes);
        if bytes - self.boundary.get() > MAX_ROW_BYTES as u64 {
            return self.stop(format!("a record on line {} is past the limit of 1 MiB", self.line()));
        }
        if bytes > MAX_GIB << 30 {
            return self.stop(format!("it is past the limit of {MAX_GIB} GiB of JSON"));
        }
        Ok(())
    }

    fn stop(&self, message: String) -> io::Result<()> {
        self.is_past_limit.set(true);
        Err(io::Error::other(message))
    }
}
