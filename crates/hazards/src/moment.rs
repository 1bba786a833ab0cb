//! A time that can be a key of a heap.

use cofail_model::Seconds;

/// The bits of a number that is not negative sort as the number does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment(u64);

impl Moment {
    #[inline]
    pub fn at(time: Seconds) -> Self {
        Self(time.abs().to_bits())
    }

    #[inline]
    pub fn time(self) -> Seconds {
        f64::from_bits(self.0)
    }
}
