//! Makes TOML values, and finds keys in any letter case, as the scenario's reader does.

use cofail_model::Seconds;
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
