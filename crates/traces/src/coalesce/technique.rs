//! The rules by which an entry joins a burst.

use cofail_model::Seconds;

use super::entry::Entry;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Technique {
    /// An entry joins the burst if it is within the window of that burst's last entry.
    Sliding,
    /// The same, but of its first entry.
    Fixed,
    /// Sliding, apart for each type of entry.
    ByType,
    /// Sliding, apart for each location.
    ByLocation,
}

/// A burst that may still take entries.
#[derive(Clone, Copy)]
struct OpenBurst {
    number: u32,
    window_start: Seconds,
}

impl Technique {
    pub const ALL: [Self; 4] = [Self::Sliding, Self::Fixed, Self::ByType, Self::ByLocation];

    pub fn name(self) -> &'static str {
        match self {
            Self::Sliding => "sliding",
            Self::Fixed => "fixed",
            Self::ByType => "by type",
            Self::ByLocation => "by location",
        }
    }

    /// The burst of each entry, numbered from 0 in order of their starts. `entries` must be in order of time.
    pub fn apply(self, entries: &[Entry], window: Seconds) -> impl Iterator<Item = u32> {
        let mut open_by_class: Vec<Option<OpenBurst>> = Vec::new();
        let mut bursts = 0;
        entries.iter().map(move |entry| {
            let class = self.class_of(entry);
            if open_by_class.len() <= class {
                open_by_class.resize(class + 1, None);
            }
            match &mut open_by_class[class] {
                Some(open) if entry.time - open.window_start <= window => {
                    if self != Self::Fixed {
                        open.window_start = entry.time;
                    }
                    open.number
                }
                closed => {
                    let number = bursts;
                    bursts += 1;
                    *closed = Some(OpenBurst { number, window_start: entry.time });
                    number
                }
            }
        })
    }

    /// How many entries each burst has.
    pub fn sizes(self, entries: &[Entry], window: Seconds) -> Vec<u32> {
        let mut sizes = Vec::new();
        for burst in self.apply(entries, window) {
            match sizes.get_mut(burst as usize) {
                Some(size) => *size += 1,
                None => sizes.push(1),
            }
        }
        sizes
    }

    /// Entries of different classes never share a burst.
    fn class_of(self, entry: &Entry) -> usize {
        match self {
            Self::Sliding | Self::Fixed => 0,
            Self::ByType => entry.kind as usize,
            Self::ByLocation => entry.location as usize,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_technique_draws_its_own_borders() {
        let entries = [(0.0, 0, 0), (8.0, 0, 1), (16.0, 1, 0), (17.0, 1, 1), (40.0, 0, 0)];
        let entries = entries.map(|(time, location, kind)| Entry { time, node: 0, location, kind });
        let bursts = Technique::ALL.map(|technique| technique.apply(&entries, 10.0).collect::<Vec<_>>());
        assert_eq!(bursts, [[0, 0, 0, 0, 1], [0, 0, 1, 1, 2], [0, 1, 2, 1, 3], [0, 0, 1, 1, 2]]);
    }
}
