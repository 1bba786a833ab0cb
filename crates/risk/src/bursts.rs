//! Failures that came close together.

use cofail_model::Seconds;

/// The start of one failure.
#[derive(Clone, Copy)]
pub struct Onset {
    pub time: Seconds,
    pub node: usize,
}

/// The bursts of some nodes, in order of time. A log has very many, so their parts lie end to end.
pub struct Bursts {
    onsets: Vec<Onset>,
    nodes: Vec<usize>,
    /// Where each burst begins in those, and where the last ends.
    borders: Vec<Border>,
    /// For how long the log covers the longest watched of the nodes.
    pub watched: Seconds,
}

struct Border {
    onset: usize,
    node: usize,
}

#[derive(Clone, Copy)]
pub struct Burst<'a> {
    pub onsets: &'a [Onset],
    /// Each once.
    pub nodes: &'a [usize],
}

impl Bursts {
    /// `onsets` are in order of time, and of so many nodes.
    pub fn new(onsets: Vec<Onset>, node_count: usize, window: Seconds, watched: Seconds) -> Self {
        let mut nodes = Vec::new();
        let mut borders = vec![Border { onset: 0, node: 0 }];
        let mut last_burst = vec![None; node_count];
        let mut passed = 0;
        for (number, burst) in onsets.chunk_by(|a, b| b.time - a.time <= window).enumerate() {
            for onset in burst {
                if last_burst[onset.node].replace(number) != Some(number) {
                    nodes.push(onset.node);
                }
            }
            passed += burst.len();
            borders.push(Border { onset: passed, node: nodes.len() });
        }
        Self { onsets, nodes, borders, watched }
    }

    pub fn iter(&self) -> impl Iterator<Item = Burst<'_>> {
        self.borders.windows(2).map(|ends| Burst {
            onsets: &self.onsets[ends[0].onset..ends[1].onset],
            nodes: &self.nodes[ends[0].node..ends[1].node],
        })
    }

    pub fn failures(&self) -> usize {
        self.onsets.len()
    }
}

impl Burst<'_> {
    pub fn first(self) -> Onset {
        self.onsets[0]
    }

    pub fn last(self) -> Onset {
        self.onsets[self.onsets.len() - 1]
    }

    pub fn size(self) -> usize {
        self.nodes.len()
    }
}
