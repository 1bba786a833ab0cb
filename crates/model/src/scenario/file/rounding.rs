//! What `policy.rounding` is where a text does not say.
//!
//! The first release had no such key, and rounded each batch. What it wrote must keep its meaning.

use cofail_document::{Document, Field, Result};

use super::canonical::{ROUNDING_KEY, write_rounding};
use crate::scenario::built_in::BUILT_IN;
use crate::scenario::policy::Rounding;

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
    let Some(policy) = Field::root(document).any_table()?.get("policy") else { return Ok(None) };
    let Some(rounding) = policy.any_table()?.get(ROUNDING_KEY) else { return Ok(None) };
    rounding.choice(&Rounding::NAMES).map(Some)
}

/// Whether this is, key for key, a built-in scenario as `init --from` printed it before it had the key.
fn is_first_release_built_in(document: &Document) -> bool {
    let Ok(name) = Field::root(document).any_table().and_then(|top| top.require("name")?.name()) else { return false };
    let Some((_, text)) = BUILT_IN.iter().find(|(known, _)| *known == name) else { return false };
    let Ok(mut built_in) = text.parse::<toml::Table>() else { return false };
    write_rounding(&mut built_in, None);
    document.to_toml() == built_in.into()
}
