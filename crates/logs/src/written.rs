//! What the scenarios from logs and from maps have in common: how their numbers are rounded, and their limit.

use anyhow::Result;
use cofail_text::refuse;

/// A probability has six decimals. It is rounded down, so that the sum over the groups stays within 1.
pub const MILLION: f64 = 1e6;

pub fn four_decimals(number: f64) -> f64 {
    format!("{number:.4}").parse().unwrap_or(number)
}

pub fn check_size(text: &str) -> Result<()> {
    if !cofail_edit::file::fits(text) {
        refuse!("the scenario would be past the limit of 16 MiB; use fewer nodes");
    }
    Ok(())
}
