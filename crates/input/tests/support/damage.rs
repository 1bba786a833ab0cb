//! Damaged files, for the tests of every reader.

use proptest::prelude::*;

/// A sample with a few pieces cut out, copied about, or replaced.
pub fn damaged(samples: &'static [&'static str]) -> impl Strategy<Value = Vec<u8>> {
    let junk = prop_oneof![
        prop::collection::vec(any::<u8>(), 0..4),
        "[-+:,;|\t\n\r\"<>/&#\\[\\] 0-9eé]{1,6}".prop_map(String::into_bytes)
    ];
    let edits = prop::collection::vec((any::<prop::sample::Index>(), 0..12usize, junk, any::<bool>()), 1..5);
    (prop::sample::select(samples), edits).prop_map(|(sample, edits)| {
        let mut bytes = sample.as_bytes().to_vec();
        for (place, cut, junk, repeat) in edits {
            let start = place.index(bytes.len());
            let range = start..bytes.len().min(start + cut);
            let patch = if repeat { bytes[range.clone()].repeat(3) } else { junk };
            bytes.splice(range, patch);
        }
        bytes
    })
}
