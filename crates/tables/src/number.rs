//! Numbers as any locale writes them.

/// Nothing in a log is this large, and sums of what is smaller stay finite.
const LIMIT: f64 = 1e18;

/// A finite number, with a decimal point or a decimal comma.
pub fn number(text: &str) -> Option<f64> {
    any_number(text).filter(|number| number.abs() < LIMIT)
}

/// Like `number`, but of any size, and perhaps not finite.
pub fn any_number(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| with_decimal_comma(text))
}

fn with_decimal_comma(text: &str) -> Option<f64> {
    let (whole, fraction) = text.split_once(',')?;
    format!("{whole}.{fraction}").parse().ok()
}
