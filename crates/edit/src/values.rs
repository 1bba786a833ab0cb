//! Makes TOML values, and finds keys in any letter case, as the scenario's reader does.

use cofail_model::Seconds;
use cofail_model::law::Law;
use cofail_model::scenario::write_law;
use toml::{Table, Value};

use crate::parts::StatedLaw;

/// Every whole number below this is exact both as a float and as an integer.
const EXACT_INTEGERS: f64 = (1u64 << 53) as f64;

pub fn table<const N: usize>(entries: [(&str, Value); N]) -> Table {
    entries.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
}

pub fn list<T: Into<Value>>(items: impl IntoIterator<Item = T>) -> Value {
    Value::Array(items.into_iter().map(Into::into).collect())
}

/// A number as a person writes it: 1 rather than 1.0.
pub fn plain_number(number: f64) -> Value {
    if number.fract() == 0.0 && number.abs() < EXACT_INTEGERS { Value::Integer(number as i64) } else { number.into() }
}

pub fn law(law: StatedLaw) -> Value {
    match law {
        StatedLaw::Rounded(law) => {
            let spelled = write_law(law);
            // Only a law with a NaN in it is not TOML. As a string, the reader refuses it by name.
            spelled.parse().unwrap_or(Value::String(spelled))
        }
        StatedLaw::Fixed(mean) => table([("law", "fixed".into()), ("mean", mean.into())]).into(),
        StatedLaw::Pareto { mean, sd } => law_with_spread("pareto", mean, "sd", sd),
        StatedLaw::Weibull { mean, shape } => law_with_spread("weibull", mean, "shape", shape),
    }
}

pub fn four_digits(number: f64) -> f64 {
    cofail_text::significant(number, 4)
}

/// To four digits, in the largest unit of which it has two, or just one.
pub fn readable_time(time: Seconds) -> Value {
    const UNITS: [(Seconds, &str); 3] = [(86_400.0, "d"), (3600.0, "h"), (60.0, "m")];
    let in_units = UNITS.map(|(size, unit)| (four_digits(time / size), unit));
    match in_units.into_iter().find(|&(number, _)| number >= 2.0 || number == 1.0) {
        Some((number, unit)) => format!("{number}{unit}").into(),
        None => plain_number(four_digits(time)),
    }
}

/// Any law, to four digits and with units.
pub fn readable_law(exact: &Law) -> Value {
    fn make_readable(key: &str, value: &mut Value) {
        match value {
            Value::Table(table) => table.iter_mut().for_each(|(key, value)| make_readable(key, value)),
            Value::Array(items) => items.iter_mut().for_each(|item| make_readable(key, item)),
            Value::Float(number) if ["shape", "weight"].contains(&key) => *number = four_digits(*number),
            Value::Float(time) => *value = readable_time(*time),
            _ => {}
        }
    }
    let mut value = law(StatedLaw::Rounded(exact));
    make_readable("", &mut value);
    value
}

fn law_with_spread(family: &str, mean: Seconds, spread_key: &str, spread: f64) -> Value {
    table([("law", family.into()), ("mean", plain_number(mean)), (spread_key, plain_number(spread))]).into()
}

/// How `table` spells `key`, if it has it.
pub fn spelling<'a>(table: &'a Table, key: &str) -> Option<&'a str> {
    let exact = table.get_key_value(key).map(|(spelled, _)| spelled);
    exact.or_else(|| table.keys().find(|spelled| spelled.eq_ignore_ascii_case(key))).map(String::as_str)
}

pub fn get<'a>(table: &'a Table, key: &str) -> Option<&'a Value> {
    table.get(spelling(table, key)?)
}

/// A key that is there keeps its place and its spelling. A new one goes last.
pub fn set(table: &mut Table, key: &str, value: impl Into<Value>) {
    let key = spelling(table, key).unwrap_or(key).to_owned();
    table.insert(key, value.into());
}

pub fn remove(table: &mut Table, key: &str) {
    table.retain(|spelled, _| !spelled.eq_ignore_ascii_case(key));
}
