//! When the scheduler hears that each life of each node has begun, and that it has ended.
//!
//! An announcement is entered as it leaves, with the time at which it arrives. So every question names a time.

use cofail_model::{Life, NodeId, Seconds, no_later};

/// For each node, its lives in order, as far as any announcement has spoken of them.
pub struct Roll(Vec<Vec<Heard>>);

#[derive(Clone, Copy)]
struct Heard {
    /// Both are infinite without an announcement.
    back: Seconds,
    notice: Seconds,
}

impl Roll {
    pub fn new(nodes: usize) -> Self {
        Self(vec![Vec::new(); nodes])
    }

    pub fn enter_back(&mut self, node: NodeId, life: Life, arrival: Seconds) {
        self.entry(node, life).back = arrival;
    }

    pub fn enter_notice(&mut self, node: NodeId, life: Life, arrival: Seconds) {
        self.entry(node, life).notice = arrival;
    }

    /// When the notice of that life arrives, if it has left.
    pub fn notice(&self, node: NodeId, life: Life) -> Option<Seconds> {
        let heard = self.0.get(node)?.get(life as usize)?;
        heard.notice.is_finite().then_some(heard.notice)
    }

    /// The life in which the scheduler believes the node to be up at `now`, if it does.
    pub fn life_up(&self, node: NodeId, now: Seconds) -> Option<Life> {
        let life = self.latest_known(node, now);
        let has_ended = self.notice(node, life).is_some_and(|arrival| no_later(arrival, now));
        (!has_ended).then_some(life)
    }

    /// When it next hears of a new life after `now`, from the announcements that have left. Infinite if it does not.
    pub fn next_back(&self, now: Seconds) -> Seconds {
        let by_node = self.0.iter().enumerate();
        let unknown = by_node.flat_map(|(node, lives)| lives.iter().skip(self.latest_known(node, now) as usize + 1));
        unknown.map(|heard| heard.back).fold(f64::INFINITY, f64::min)
    }

    fn latest_known(&self, node: NodeId, now: Seconds) -> Life {
        self.0[node].iter().rposition(|heard| no_later(heard.back.min(heard.notice), now)).unwrap_or(0) as Life
    }

    fn entry(&mut self, node: NodeId, life: Life) -> &mut Heard {
        let lives = &mut self.0[node];
        lives.resize(lives.len().max(life as usize + 1), Heard { back: f64::INFINITY, notice: f64::INFINITY });
        &mut lives[life as usize]
    }
}
