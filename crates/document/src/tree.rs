//! A TOML tree in which every value remembers where it came from, so that an error can point there.

use toml::de::{DeTable, DeValue};

use crate::problem::{Origin, Result};

#[derive(Clone, Debug)]
pub struct Document {
    pub value: Value,
    pub origin: Origin,
}

#[derive(Clone, Debug)]
pub enum Value {
    Text(String),
    Integer(i64),
    Float(f64),
    Bool(bool),
    List(Vec<Document>),
    Table(Vec<(String, Document)>),
}

impl Document {
    pub fn parse(text: &str) -> Result<Self> {
        let table = DeTable::parse(text).map_err(|error| {
            let origin = error.span().map_or(Origin::Top, |span| Origin::File(span.start));
            origin.problem(format!("not valid TOML: {}", error.message().trim()))
        })?;
        Self::convert(DeValue::Table(table.into_inner()), Origin::Top, &Origin::File)
    }

    /// Whether this value was given with `--set`.
    pub fn is_from_setting(&self) -> bool {
        matches!(self.origin, Origin::Setting(_))
    }

    /// Reads one TOML value, or takes `text` as a bare string.
    pub fn parse_value(text: &str, origin: &Origin) -> Result<Self> {
        match DeValue::parse(text) {
            Ok(value) => Self::convert(value.into_inner(), origin.clone(), &|_| origin.clone()),
            // An IPv6 address begins like a list.
            Err(error) if text.starts_with(['{', '[', '"']) && text.parse::<std::net::SocketAddr>().is_err() => {
                Err(origin
                    .problem(format!("not a valid TOML value: {}", error.message().trim()))
                    .help("strings inside a table or a list need quotes, as in {law=\"fixed\", mean=1}"))
            }
            Err(_) => Ok(Self { value: Value::Text(text.to_owned()), origin: origin.clone() }),
        }
    }

    /// `locate` gives the origin of whatever starts at a byte offset.
    fn convert(value: DeValue, origin: Origin, locate: &dyn Fn(usize) -> Origin) -> Result<Self> {
        let too_large = || origin.problem("this number is too large");
        let value = match value {
            DeValue::String(text) if text.contains('\u{fffd}') => {
                return Err(origin.problem("this text is not UTF-8 or UTF-16").help("save the file as UTF-8"));
            }
            DeValue::String(text) => Value::Text(text.into_owned()),
            DeValue::Integer(n) => Value::Integer(i64::from_str_radix(n.as_str(), n.radix()).map_err(|_| too_large())?),
            DeValue::Float(x) => Value::Float(x.as_str().parse().map_err(|_| too_large())?),
            DeValue::Boolean(flag) => Value::Bool(flag),
            DeValue::Datetime(date) => Value::Text(date.to_string()),
            DeValue::Array(items) => {
                let mut list = Vec::new();
                for item in items {
                    let origin = locate(item.span().start);
                    list.push(Self::convert(item.into_inner(), origin, locate)?);
                }
                Value::List(list)
            }
            DeValue::Table(table) => {
                let mut entries = Vec::new();
                for (key, item) in table {
                    let item = Self::convert(item.into_inner(), locate(key.span().start), locate)?;
                    entries.push((key.into_inner().into_owned(), item));
                }
                Value::Table(entries)
            }
        };
        Ok(Self { value, origin })
    }

    pub fn to_toml(&self) -> toml::Value {
        match &self.value {
            Value::Text(text) => text.as_str().into(),
            Value::Integer(n) => (*n).into(),
            Value::Float(x) => (*x).into(),
            Value::Bool(flag) => (*flag).into(),
            Value::List(items) => items.iter().map(Self::to_toml).collect::<Vec<_>>().into(),
            Value::Table(entries) => {
                entries.iter().map(|(key, item)| (key.clone(), item.to_toml())).collect::<toml::Table>().into()
            }
        }
    }
}
