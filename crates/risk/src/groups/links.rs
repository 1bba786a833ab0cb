//! Joins the nodes that fail together, by rules from loose to strict.

use petgraph::unionfind::UnionFind;

use crate::bursts::Bursts;

/// Large bursts say least about any pair, and are left out once this many pairs have been counted.
const MOST_PAIRS: usize = 30_000_000;

/// Two nodes are joined if they share this many bursts, and this share of the bursts that they have with any node.
struct Rule {
    bursts: u32,
    share: f64,
}

const RULES: [Rule; 6] = [
    Rule { bursts: 1, share: 0.0 },
    Rule { bursts: 2, share: 0.0 },
    Rule { bursts: 2, share: 0.15 },
    Rule { bursts: 3, share: 0.15 },
    Rule { bursts: 3, share: 0.4 },
    Rule { bursts: 3, share: 0.7 },
];

/// For each rule, a label for each node. Nodes that are joined get the same, and so do those joined to either.
pub fn labellings(bursts: &Bursts, nodes: usize) -> Vec<Vec<usize>> {
    let bursts = bursts_of_several(bursts);
    let mut bursts_of: Vec<Vec<&[usize]>> = vec![Vec::new(); nodes];
    for burst in &bursts {
        for (index, &node) in burst.iter().enumerate() {
            // Each pair is counted from its later node.
            bursts_of[node].push(&burst[..index]);
        }
    }

    let mut joined = RULES.map(|_| UnionFind::new(nodes));
    let mut shared = vec![0u32; nodes];
    let mut partners = Vec::new();
    for node in 0..nodes {
        for &earlier in &bursts_of[node] {
            for &other in earlier {
                if shared[other] == 0 {
                    partners.push(other);
                }
                shared[other] += 1;
            }
        }
        for other in partners.drain(..) {
            let count = std::mem::take(&mut shared[other]);
            let share = f64::from(count) / f64::sqrt(bursts_of[node].len() as f64 * bursts_of[other].len() as f64);
            for (rule, sets) in RULES.iter().zip(&mut joined) {
                if count >= rule.bursts && share >= rule.share {
                    sets.union(node, other);
                }
            }
        }
    }
    joined.into_iter().map(UnionFind::into_labeling).collect()
}

/// The nodes of each, in ascending order.
fn bursts_of_several(all: &Bursts) -> Vec<Vec<usize>> {
    let mut bursts: Vec<Vec<usize>> =
        all.iter().filter(|burst| burst.size() > 1).map(|burst| burst.nodes.to_vec()).collect();
    bursts.iter_mut().for_each(|nodes| nodes.sort_unstable());
    bursts.sort_by_key(Vec::len);
    let mut pairs = 0;
    bursts.retain(|burst| {
        pairs += burst.len() * burst.len() / 2;
        pairs <= MOST_PAIRS
    });
    bursts
}
