//! A scenario with fewer spares, or more, in which the other nodes keep their draws.

use cofail_model::NodeId;
use cofail_model::scenario::{Gang, Member, Scenario, ScenarioError};

/// Its multiples spread evenly over the nodes, however many are taken.
const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;

pub struct Pool<'a> {
    original: &'a Scenario,
    design: &'a Gang,
    /// Only for the simulator: its text stays that of the original.
    resized: Scenario,
}

impl<'a> Pool<'a> {
    pub fn new(original: &'a Scenario, design: &'a Gang) -> Result<Self, ScenarioError> {
        Ok(Self { original, design, resized: original.with(&[""; 0])? })
    }

    /// The last spares in the design's order leave first, and added ones come last. A trace can have none added.
    pub fn with_spares(&mut self, spares: usize) -> (&Scenario, Gang) {
        let nodes = self.original.nodes.len();
        let wanted = self.design.size + spares;
        let mut order = self.design.order.clone();
        let unused = order.split_off(wanted.min(nodes));
        order.extend(nodes..wanted);

        self.restore(&unused);
        self.add(wanted.saturating_sub(nodes));
        (&self.resized, Gang { order, ..*self.design })
    }

    /// An unused node keeps its place in its units, but is never hit, so that it takes up no crew.
    fn restore(&mut self, unused: &[NodeId]) {
        let mut is_unused = vec![false; self.original.nodes.len()];
        unused.iter().for_each(|&node| is_unused[node] = true);
        let masked = |&member: &Member| if is_unused[member.node] { Member { hit: 0.0, ..member } } else { member };

        self.resized.nodes.truncate(self.original.nodes.len());
        for (hazard, original) in self.resized.hazards.iter_mut().zip(&self.original.hazards) {
            hazard.members = original.members.iter().map(masked).collect();
            hazard.per = original.per;
        }
        for (group, original) in self.resized.groups.iter_mut().zip(&self.original.groups) {
            group.members.clone_from(&original.members);
        }
    }

    /// Each added node copies an existing one: its `failure` law, and its `hit` in every hazard and risk group.
    fn add(&mut self, count: usize) {
        let nodes = self.original.nodes.len();
        let mut copies: Vec<Vec<NodeId>> = vec![Vec::new(); nodes];
        for index in 0..count {
            let model = (((index + 1) as f64 * GOLDEN_RATIO).fract() * nodes as f64) as usize;
            copies[model].push(nodes + index);
            self.resized.nodes.push(self.original.nodes[model].clone());
        }
        let copies_of = |members: &mut dyn Iterator<Item = (NodeId, f64)>| {
            let mut added: Vec<(NodeId, f64)> =
                members.flat_map(|(node, hit)| copies[node].iter().map(move |&copy| (copy, hit))).collect();
            added.sort_by_key(|&(node, _)| node);
            added
        };

        for hazard in &mut self.resized.hazards {
            let is_one_shared_unit = hazard.per > 1 && hazard.per == hazard.members.len();
            let added = copies_of(&mut hazard.members.iter().map(|member| (member.node, member.hit)));
            hazard.members.extend(added.into_iter().map(|(node, hit)| Member { node, hit }));
            if is_one_shared_unit {
                hazard.per = hazard.members.len();
            }
        }
        for group in &mut self.resized.groups {
            let added = copies_of(&mut group.members.iter().copied());
            group.members.extend(added);
        }
    }
}
