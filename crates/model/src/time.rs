//! Model time, and when two times count as simultaneous (docs/model.md, "A trial").

/// Model time. Wall time never has this type.
pub type Seconds = f64;

/// Times this close, relative to their size, are equal: ten tasks of 0.1 s must meet a deadline of 1 s.
pub const TIE: f64 = 1e-11;

/// Whether `time` is before `limit` or ties with it.
#[inline]
pub fn no_later(time: Seconds, limit: Seconds) -> bool {
    time <= limit * (1.0 + TIE)
}
