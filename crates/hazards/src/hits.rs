//! Which members of a unit a strike hits.

use cofail_model::NodeId;
use cofail_model::draws::Stream;
use cofail_model::law::exponential;
use cofail_model::scenario::{Hazard, Member};
use rand::RngExt;

/// In a unit of more members than this, unlikely hits are found by skipping, so that they cost no draw for each member.
const LARGE_UNIT: usize = 256;
const UNLIKELY: f64 = 0.25;

pub struct Hits {
    idle: f64,
    /// Where members are skipped: the greatest chance that any can have.
    ceiling: Option<f64>,
}

impl Hits {
    pub fn of(hazard: &Hazard) -> Self {
        let ceiling = hazard.members.iter().map(|member| member.hit).fold(0.0, f64::max) * hazard.idle.max(1.0);
        Self { idle: hazard.idle, ceiling: (hazard.per > LARGE_UNIT && ceiling < UNLIKELY).then_some(ceiling) }
    }

    /// Adds them to `hit`. No draw depends on who is a spare.
    #[inline]
    pub fn draw(&self, unit: &[Member], rng: &mut Stream, is_spare: impl Fn(NodeId) -> bool, hit: &mut Vec<NodeId>) {
        let chance = |member: &Member| match self.idle != 1.0 && is_spare(member.node) {
            true => member.hit * self.idle,
            false => member.hit,
        };
        let Some(ceiling) = self.ceiling else {
            hit.extend(unit.iter().filter(|member| rng.random::<f64>() < chance(member)).map(|member| member.node));
            return;
        };

        // Each member is a candidate with the chance `ceiling`, so the gaps between candidates are geometric.
        let rate = -(-ceiling).ln_1p();
        let mut members = unit.iter();
        while let Some(member) = members.nth((exponential(rng) / rate) as usize) {
            if rng.random::<f64>() * ceiling < chance(member) {
                hit.push(member.node);
            }
        }
    }
}
