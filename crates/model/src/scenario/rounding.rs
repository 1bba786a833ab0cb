//! What `policy.rounding` is where a text does not say.
//!
//! The first release had no such key, and rounded each batch. What it wrote must keep its meaning.

use super::BUILT_IN;
use super::document::{Document, Result};
use super::field::Field;
use crate::policy::Rounding;

const KEY: &str = "rounding";

/// The rounding of `document` before any `--set`, so that replacing `[policy]` as a whole does not change it unasked.
pub fn inherited(document: &Document, default: Rounding) -> Rounding {
    match stated(document) {
        Ok(Some(rounding)) => rounding,
        Ok(None) if is_first_release_built_in(document) => Rounding::Each,
        // The reader reports what is wrong, unless a setting mends it.
        Ok(None) | Err(_) => default,
    }
}

fn stated(document: &Document) -> Result<Option<Rounding>> {
    let Some(policy) = Field { key: "scenario", item: document }.any_table()?.get("policy") else { return Ok(None) };
    policy.any_table()?.get(KEY).map(|field| field.choice(&Rounding::NAMES)).transpose()
}

/// Whether this is, key for key, a built-in scenario as `init --from` printed it before it had the key.
fn is_first_release_built_in(document: &Document) -> bool {
    let name = Field { key: "scenario", item: document }.any_table().and_then(|top| top.require("name")?.name());
    let built_in = BUILT_IN.iter().find(|(known, _)| name.as_ref().is_ok_and(|name| name == known));
    let Some(mut table) = built_in.and_then(|(_, text)| text.parse::<toml::Table>().ok()) else { return false };
    write(&mut table, None);
    document.to_toml() == table.into()
}

/// Puts the key last in `[policy]`, so that equal scenarios have equal texts, or takes it out.
pub fn write(scenario: &mut toml::Table, rounding: Option<Rounding>) {
    if let toml::Value::Table(policy) = scenario.entry("policy").or_insert_with(|| toml::Table::new().into()) {
        policy.retain(|key, _| !key.eq_ignore_ascii_case(KEY));
        policy.extend(rounding.map(|rounding| (KEY.to_owned(), rounding.name().into())));
    }
}
