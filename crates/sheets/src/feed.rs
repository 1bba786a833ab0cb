//! The bytes that the JSON parser gets. They are metered, and rid of what is common in such files but not JSON:
//! Python's `NaN` and `Infinity`, comments, and Markdown's fences.

use std::io::{self, BufRead, BufReader, Read};

use crate::meter::Meter;

/// Gives one byte at a time, as the parser asks for them, so that the meter is never ahead of it.
pub struct Feed<'a> {
    source: BufReader<&'a mut dyn Read>,
    meter: &'a Meter,
    place: Place,
    /// Bytes to give before any more of the source.
    pending: &'static [u8],
}

#[derive(Clone, Copy)]
enum Place {
    Outside,
    InString,
    AfterBackslash,
}

impl<'a> Feed<'a> {
    pub fn new(source: &'a mut dyn Read, meter: &'a Meter) -> Self {
        Self { source: BufReader::new(source), meter, place: Place::Outside, pending: b"" }
    }

    fn next_byte(&mut self) -> io::Result<Option<u8>> {
        if let Some((&byte, rest)) = self.pending.split_first() {
            self.pending = rest;
            return Ok(Some(byte));
        }
        let Some(byte) = self.take_if(|_| true)? else { return Ok(None) };
        match (self.place, byte) {
            (Place::InString, b'\\') => self.place = Place::AfterBackslash,
            (Place::InString, b'"') => self.place = Place::Outside,
            (Place::AfterBackslash, _) | (Place::Outside, b'"') => self.place = Place::InString,
            (Place::Outside, b'#' | b'/' | b'`') => return self.skip_comment(byte).map(Some),
            (Place::Outside, b'N') => return self.null_for(b"aN").map(Some),
            (Place::Outside, b'I') => return self.null_for(b"nfinity").map(Some),
            (Place::Outside, b'-') if self.take_if(|next| next == b'I')?.is_some() => {
                return self.null_for(b"nfinity").map(Some);
            }
            _ => {}
        }
        Ok(Some(byte))
    }

    fn take_if(&mut self, is_wanted: impl Fn(u8) -> bool) -> io::Result<Option<u8>> {
        let Some(byte) = self.source.fill_buf()?.first().copied().filter(|&byte| is_wanted(byte)) else {
            return Ok(None);
        };
        self.source.consume(1);
        self.meter.count(byte)?;
        Ok(Some(byte))
    }

    /// Gives a space for the rest of the line. A lone slash opens no such comment, and is left for the parser to refuse.
    fn skip_comment(&mut self, first: u8) -> io::Result<u8> {
        if first == b'/' && self.take_if(|next| next == b'/')?.is_none() {
            return Ok(first);
        }
        while self.take_if(|next| next != b'\n' && next != b'\r')?.is_some() {}
        Ok(b' ')
    }

    /// Begins `null` if the source goes on with `rest`, and otherwise gives a byte that the parser refuses.
    fn null_for(&mut self, rest: &[u8]) -> io::Result<u8> {
        for &expected in rest {
            if self.take_if(|next| next == expected)?.is_none() {
                return Ok(b'?');
            }
        }
        self.pending = b"ull";
        Ok(b'n')
    }
}

impl Read for Feed<'_> {
    #[inline]
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let Some(slot) = out.first_mut() else { return Ok(0) };
        let Some(byte) = self.next_byte()? else { return Ok(0) };
        *slot = byte;
        Ok(1)
    }
}
