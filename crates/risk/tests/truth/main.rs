//! Learning from synthetic logs whose truth is known.

mod fleet;
mod groups;
mod risk;
