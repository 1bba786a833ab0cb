//! The colours of the parts of time and of the causes, which are the same in every figure.

use cofail_gang::simulator::Parts;
use cofail_hazards::Cause;
use cofail_model::Seconds;
use cofail_model::scenario::Scenario;
use cofail_report::canvas::{AMBER, LEAF, MUTED, PLUM, RUST, SEA};
use plotters::style::RGBColor;

/// Useful work is pale, so that what is not stands out.
pub const PARTS: Parts<RGBColor> = Parts {
    useful: RGBColor(200, 224, 240),
    checkpoints: RGBColor(70, 150, 205),
    lost: RUST,
    undetected: PLUM,
    waiting: AMBER,
    restarts: LEAF,
};
/// For the costliest causes, and last for all others.
pub const CAUSES: [RGBColor; 6] = [SEA, RUST, LEAF, PLUM, AMBER, MUTED];
const OTHERS: usize = CAUSES.len() - 1;

pub struct Palette {
    /// Of the causes that have a colour to themselves, in the order of `CAUSES`.
    names: Vec<String>,
    /// Each cause's position in `CAUSES`, by `Cause::index`.
    positions: Vec<usize>,
}

impl Palette {
    /// `delays` go by `Cause::index`, and may end early.
    pub fn by_delay(scenario: &Scenario, delays: &[Seconds]) -> Self {
        let delay = |cause: &Cause| delays.get(cause.index(scenario)).copied().unwrap_or(0.0);
        let mut causes: Vec<Cause> = Cause::all(scenario).collect();
        causes.sort_by(|ours, theirs| delay(theirs).total_cmp(&delay(ours)));
        causes.truncate(OTHERS);

        let mut positions = vec![OTHERS; Cause::count(scenario)];
        for (position, cause) in causes.iter().enumerate() {
            positions[cause.index(scenario)] = position;
        }
        Self { names: causes.iter().map(|cause| cause.name(scenario).to_owned()).collect(), positions }
    }

    /// In `CAUSES`.
    pub fn position(&self, scenario: &Scenario, cause: Cause) -> usize {
        self.positions[cause.index(scenario)]
    }

    pub fn name_at(&self, position: usize) -> &str {
        self.names.get(position).map_or("others", String::as_str)
    }

    pub fn colour_of(&self, name: &str) -> RGBColor {
        CAUSES[self.names.iter().position(|known| known == name).unwrap_or(OTHERS)]
    }
}
