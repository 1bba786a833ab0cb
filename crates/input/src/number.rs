//! The numbers of which times and lengths are made.

pub use cofail_tables::{any_number, number};

pub type Seconds = f64;
