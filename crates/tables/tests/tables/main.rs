//! Tables in every format and layout, from their bytes to their rows.

#[path = "../../../input/tests/support/damage.rs"]
mod damage;
mod filters;
mod json;
mod layouts;
mod ragged;
mod refusals;
mod support;
mod workbooks;
