//! Which node has which rank, and who takes a vacant one (docs/outages.md, "Gangs", rules 3 and 4).
//!
//! Nodes go by their *place* in the gang's order. Only those that a strike has touched are stored.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cofail_hazards::Moment;
use cofail_model::Seconds;
use foldhash::HashMap;

pub type Place = usize;

pub struct Ranks {
    size: usize,
    places: usize,
    touched: HashMap<Place, Node>,
    /// When each broken rank becomes vacant, with the rank and its node.
    broken: BinaryHeap<Reverse<(Moment, usize, Place)>>,
    vacant: BinaryHeap<Reverse<usize>>,
    /// The spares from here on have never been looked at.
    fresh: Place,
    /// The other spares are in one of these two. A strike moves none, so each is checked again when it is taken.
    ready: BinaryHeap<Reverse<Place>>,
    away: BinaryHeap<Reverse<(Moment, Place)>>,
    down_for_good: usize,
}

#[derive(Clone, Copy)]
struct Node {
    role: Role,
    down_until: Seconds,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Rank(usize),
    Broken,
    Spare,
}

impl Node {
    #[inline]
    fn untouched(place: Place, size: usize) -> Self {
        Self { role: if place < size { Role::Rank(place) } else { Role::Spare }, down_until: 0.0 }
    }
}

impl Ranks {
    /// With room for about so many `touched` nodes.
    pub fn new(size: usize, places: usize, touched: usize) -> Self {
        Self {
            size,
            places,
            touched: HashMap::with_capacity_and_hasher(touched, Default::default()),
            broken: BinaryHeap::new(),
            vacant: BinaryHeap::new(),
            fresh: size,
            ready: BinaryHeap::new(),
            away: BinaryHeap::new(),
            down_for_good: 0,
        }
    }

    pub fn is_spare(&self, place: Place) -> bool {
        self.touched.get(&place).map_or(place >= self.size, |node| node.role == Role::Spare)
    }

    pub fn any_is_broken(&self) -> bool {
        !self.broken.is_empty()
    }

    pub fn any_is_vacant(&self) -> bool {
        !self.vacant.is_empty()
    }

    /// Whether too few nodes will ever be up again.
    pub fn is_stranded(&self) -> bool {
        self.places - self.down_for_good < self.size
    }

    /// Takes a node down until `end`, and returns the rank that this breaks, if any.
    #[inline]
    pub fn hit(&mut self, place: Place, detected: Seconds, end: Seconds) -> Option<usize> {
        let node = self.touched.entry(place).or_insert(Node::untouched(place, self.size));
        if end == f64::INFINITY && node.down_until < end && place < self.places {
            self.down_for_good += 1;
        }
        node.down_until = node.down_until.max(end);

        let Role::Rank(rank) = node.role else { return None };
        node.role = Role::Broken;
        self.broken.push(Reverse((Moment::at(detected), rank, place)));
        Some(rank)
    }

    /// When a rank may next become vacant, or be taken.
    #[inline]
    pub fn next_change(&self) -> Seconds {
        let vacancy = self.broken.peek().map_or(f64::INFINITY, |Reverse((detected, ..))| detected.time());
        match self.away.peek() {
            Some(Reverse((back, _))) if self.any_is_vacant() => vacancy.min(back.time()),
            _ => vacancy,
        }
    }

    /// Vacates the ranks whose failure is noticed by `now`, and fills what it can. `taken` hears each rank and its node.
    #[inline]
    pub fn advance(&mut self, now: Seconds, mut taken: impl FnMut(usize, Place)) {
        while let Some(&Reverse((detected, rank, place))) = self.broken.peek()
            && detected.time() <= now
        {
            self.broken.pop();
            self.vacant.push(Reverse(rank));
            let node = self.node(place);
            node.role = Role::Spare;
            let back = Moment::at(node.down_until);
            self.away.push(Reverse((back, place)));
        }
        while let Some(&Reverse((back, place))) = self.away.peek()
            && back.time() <= now
        {
            self.away.pop();
            self.ready.push(Reverse(place));
        }
        while let Some(&Reverse(rank)) = self.vacant.peek()
            && let Some(place) = self.next_spare()
        {
            let node = self.node(place);
            if node.down_until <= now {
                node.role = Role::Rank(rank);
                self.vacant.pop();
                taken(rank, place);
            } else {
                let back = Moment::at(node.down_until);
                self.away.push(Reverse((back, place)));
            }
        }
    }

    /// The first spare that is not known to be down.
    #[inline]
    fn next_spare(&mut self) -> Option<Place> {
        if let Some(Reverse(place)) = self.ready.pop() {
            return Some(place);
        }
        let place = self.fresh;
        (place < self.places).then(|| {
            self.fresh += 1;
            place
        })
    }

    #[inline]
    fn node(&mut self, place: Place) -> &mut Node {
        self.touched.entry(place).or_insert(Node::untouched(place, self.size))
    }
}
