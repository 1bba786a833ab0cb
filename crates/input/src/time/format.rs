//! The flags on times.

use super::date::DateOrder;
use super::zone::Zone;
use crate::number::Seconds;

/// What the user has said about a file's times.
#[derive(Clone, Debug, Default)]
pub struct TimeFormat {
    pub order: Option<DateOrder>,
    /// The seconds that 1 stands for, in times that are plain numbers.
    pub unit: Option<Seconds>,
    /// That of the times which state none.
    pub zone: Option<Zone>,
    /// That of the earliest date which states none.
    pub year: Option<i16>,
}
