//! JSON and JSON lines. The outermost objects are one sheet, and each list of objects that they hold is another.

use std::fmt;
use std::io::{self, Read};

use anyhow::{Result, anyhow};
use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde_json::error::Category;

use crate::book::Book;
use crate::feed::Feed;
use crate::lists::{Lists, OUTERMOST, Open};
use crate::meter::Meter;
use crate::record::MAX_ROW_BYTES;

const MAX_DEPTH: usize = 32;
const MAX_KEY_BYTES: usize = 1_000;

/// `source` is UTF-8.
pub fn read_json(source: &mut dyn Read) -> Result<Book> {
    let meter = Meter::default();
    let mut parser = serde_json::Deserializer::from_reader(Feed::new(source, &meter));
    let mut lists = Lists::new(&meter)?;
    loop {
        let value = Value { lists: &mut lists, place: Place::Top, depth: 0 };
        value.deserialize(&mut parser).map_err(|error| explain(error, &meter))?;
        match parser.end() {
            Ok(()) => return lists.finish(),
            Err(error) if error.is_io() => return Err(explain(error, &meter)),
            Err(_another_value) => {}
        }
    }
}

fn explain(error: serde_json::Error, meter: &Meter) -> anyhow::Error {
    match error.classify() {
        Category::Io if meter.is_past_limit() => io::Error::from(error).into(),
        Category::Io => {
            anyhow!(io::Error::from(error)).context(format!("it is damaged or cut short at line {}", meter.line()))
        }
        Category::Eof => anyhow!("its JSON is cut short at line {}", meter.line()),
        Category::Syntax => anyhow!("it is not valid JSON: {error}"),
        Category::Data => anyhow!("{error}"),
    }
}

/// Where a value stands.
enum Place<'a> {
    Top,
    /// Under the row's current key.
    Field(&'a mut Open),
    /// An object here is a row of the list with this `name`, if it has one. Plain values are `joined`.
    Item {
        name: Option<&'a str>,
        joined: &'a mut String,
    },
    Ignored,
}

/// Takes one value from the parser, and puts it in its place.
struct Value<'a, 'm> {
    lists: &'a mut Lists<'m>,
    place: Place<'a>,
    depth: usize,
}

impl Value<'_, '_> {
    fn plain<E: de::Error>(self, text: &str) -> Result<(), E> {
        match self.place {
            Place::Field(row) => return self.lists.set(row, text).map_err(refuse),
            Place::Item { joined, .. } if !text.is_empty() => {
                if !joined.is_empty() {
                    joined.push(',');
                }
                joined.push_str(text);
            }
            _ => {}
        }
        Ok(())
    }

    fn inner_depth<E: de::Error>(&self) -> Result<usize, E> {
        if self.depth == MAX_DEPTH {
            return Err(E::custom(format!("it is past the limit of {MAX_DEPTH} levels of nesting")));
        }
        Ok(self.depth + 1)
    }
}

impl<'de> DeserializeSeed<'de> for Value<'_, '_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Value<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("any value")
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        self.plain("")
    }

    fn visit_bool<E: de::Error>(self, flag: bool) -> Result<(), E> {
        self.plain(&flag.to_string())
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<(), E> {
        self.plain(&number.to_string())
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<(), E> {
        self.plain(&number.to_string())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<(), E> {
        self.plain(&number.to_string())
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        self.plain(text)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<(), A::Error> {
        let depth = self.inner_depth()?;
        let lists = self.lists;
        let list = match self.place {
            Place::Field(row) => return read_fields(lists, row, fields, depth),
            Place::Item { name: Some(name), .. } => name,
            Place::Top => {
                lists.loose_objects += 1;
                ""
            }
            Place::Item { name: None, .. } | Place::Ignored => {
                while fields.next_key::<String>()?.is_some() {
                    fields.next_value_seed(Value { lists, place: Place::Ignored, depth })?;
                }
                return Ok(());
            }
        };
        let mut row = lists.open(list).map_err(refuse)?;
        read_fields(lists, &mut row, fields, depth)?;
        lists.close(&row).map_err(refuse)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let depth = self.inner_depth()?;
        let name = match &self.place {
            Place::Top => Some(""),
            Place::Field(row) if row.sheet == OUTERMOST && !row.key.is_empty() => Some(row.key.as_str()),
            Place::Item { name, .. } => *name,
            Place::Field(_) | Place::Ignored => None,
        };
        let mut joined = String::new();
        loop {
            let place = Place::Item { name, joined: &mut joined };
            if items.next_element_seed(Value { lists: self.lists, place, depth })?.is_none() {
                break;
            }
            if joined.len() > MAX_ROW_BYTES {
                return Err(de::Error::custom("a row is past the limit of 1 MiB"));
            }
        }
        self.lists.has_loose_lists |= name.is_some() && joined.contains(',');
        self.plain(&joined)
    }
}

/// Adds an object's fields to `row`, under its current key.
fn read_fields<'de, A: MapAccess<'de>>(
    lists: &mut Lists,
    row: &mut Open,
    mut fields: A,
    depth: usize,
) -> Result<(), A::Error> {
    let outer = row.key.len();
    while let Some(key) = fields.next_key::<String>()? {
        if outer > 0 {
            row.key.push('.');
        }
        row.key.push_str(key.trim());
        if row.key.len() > MAX_KEY_BYTES {
            return Err(de::Error::custom(format!("a key is past the limit of {MAX_KEY_BYTES} bytes")));
        }
        fields.next_value_seed(Value { lists, place: Place::Field(row), depth })?;
        row.key.truncate(outer);
    }
    Ok(())
}

/// The parser adds the line and column.
fn refuse<E: de::Error>(error: anyhow::Error) -> E {
    E::custom(format!("{error:#}"))
}
