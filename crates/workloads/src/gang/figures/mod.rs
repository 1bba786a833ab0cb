//! The figures of a gang's simulation, and of a run.

mod convergence;
mod costs;
mod digest;
mod intervals;
mod outages;
mod palette;
mod progress;
pub mod run;
mod timeline;
mod window;

use anyhow::Result;
use cofail_gang::simulator::Simulator;
use cofail_stats::Means;
use digest::Digest;
use maud::html;
use palette::Palette;
use timeline::Playback;

use crate::interface::{Illustrated, Illustration};

pub fn simulate(
    simulator: &Simulator,
    Illustration { seed, trials, progress, page }: Illustration,
) -> Result<Illustrated> {
    let digest: Digest = simulator.outcomes(seed, trials, progress).collect();
    let estimate = digest.tally.estimate(simulator.scenario, simulator.gang);
    let estimate = estimate.with_means(Means::of(&estimate.means));
    let palette = Palette::by_delay(simulator.scenario, &digest.delays);

    let figures = html! {
        h2 { "Where the time went" }
        (costs::figures(page, simulator, &digest, &estimate.means, &palette)?)
        h2 { "When the job is done" }
        (digest.makespans(simulator.scenario).figures(page)?)
        h2 { "How often to checkpoint" }
        (intervals::figures(page, simulator, seed, &digest)?)
        h2 { "Trials" }
        @for example in digest.examples() {
            (timeline::figures(page, simulator, Playback::Simulated { seed }, &example, &palette)?)
        }
    };
    Ok(Illustrated { estimate, figures })
}
