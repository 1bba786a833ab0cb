//! Groups a log's entries into bursts, each of which is meant to be one failure.

pub mod synthetic;

use cofail_model::Seconds;

const WINDOWS_A_DECADE: f64 = 8.0;
/// Past this chance that a window catches the next unrelated burst, no knee is looked for.
const MOST_COLLISIONS: f64 = 0.5;

/// Its numbers stand for names that the log keeps.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub time: Seconds,
    pub node: u32,
    pub location: u32,
    pub kind: u32,
}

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

impl Technique {
    pub const ALL: [Self; 4] = [Self::Sliding, Self::Fixed, Self::ByType, Self::ByLocation];

    pub fn name(self) -> &'static str {
        ["sliding", "fixed", "by type", "by location"][self as usize]
    }

    /// The burst of each entry, numbered from 0 in order of their starts. `entries` must be in order of time.
    pub fn apply(self, entries: &[Entry], window: Seconds) -> impl Iterator<Item = u32> {
        // For each type or location, its open burst and the time from which the window runs.
        let (mut open, mut count) = (Vec::<Option<(u32, Seconds)>>::new(), 0);
        entries.iter().map(move |entry| {
            let key = [0, 0, entry.kind, entry.location][self as usize] as usize;
            open.resize(open.len().max(key + 1), None);
            let (burst, since) = open[key].filter(|&(_, since)| entry.time - since <= window).unwrap_or_else(|| {
                count += 1;
                (count - 1, entry.time)
            });
            open[key] = Some((burst, if self == Self::Fixed { since } else { entry.time }));
            burst
        })
    }

    /// How many entries each burst has.
    pub fn sizes(self, entries: &[Entry], window: Seconds) -> Vec<u32> {
        let mut sizes = Vec::new();
        for burst in self.apply(entries, window) {
            sizes.resize(sizes.len().max(burst as usize + 1), 0);
            sizes[burst as usize] += 1;
        }
        sizes
    }
}

fn span(entries: &[Entry]) -> Seconds {
    entries.last().zip(entries.first()).map_or(0.0, |(last, first)| last.time - first.time)
}

/// Windows worth trying, from the shortest usual gap between entries to several times the mean one. Never empty.
pub fn windows(entries: &[Entry]) -> Vec<Seconds> {
    let mut gaps: Vec<Seconds> =
        entries.windows(2).map(|pair| pair[1].time - pair[0].time).filter(|&gap| gap > 0.0).collect();
    if gaps.is_empty() {
        return vec![1.0];
    }
    let (rank, longest) = (gaps.len() / 20, 30.0 * span(entries) / gaps.len() as f64);
    let shortest = gaps.select_nth_unstable_by(rank, f64::total_cmp).1.max(1e-9 * longest);
    let [first, last] = [shortest, longest].map(|window| (window.log10() * WINDOWS_A_DECADE).floor() as i32);
    let round = |window: f64| format!("{window:.1e}").parse().unwrap_or(window);
    (first..=last).map(|step| round(10f64.powf(f64::from(step) / WINDOWS_A_DECADE))).collect()
}

/// The knee of the sliding technique's curve: where a wider window stops merging more than chance would.
///
/// An unrelated failure is swallowed if it begins within a window of some entry. Dividing the count of bursts by the share
/// of time that is not so covered gives the true count plus the truncations, and dividing again adds the collisions. That
/// sum is least at the knee.
pub fn knee(entries: &[Entry]) -> Seconds {
    let errors = |window: Seconds| {
        let gaps = entries.windows(2).map(|pair| pair[1].time - pair[0].time).filter(|&gap| gap > window);
        let (bursts, free) = gaps.fold((1.0, 0.0), |(bursts, free), gap| (bursts + 1.0, free + gap - window));
        let uncovered = free / span(entries).max(window);
        (window, bursts / (uncovered * uncovered), 1.0 - uncovered)
    };
    let windows = windows(entries);
    let plausible = windows.iter().copied().map(errors).take_while(|&(.., covered)| covered < MOST_COLLISIONS);
    plausible.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(windows[0], |(window, ..)| window)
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
