//! The figures of a gang's run. They show what the daemons did, and nothing is simulated for them.

use anyhow::Result;
use cofail_gang::simulator::{Outcome, Simulator};
use cofail_report::page::{self, Page};
use cofail_report::run::Figures;
use cofail_report::system;
use cofail_stats::Means;
use cofail_store::RunStore;
use cofail_text::{grouped, row};
use maud::{Markup, html};

use super::convergence::Convergence;
use super::costs;
use super::digest::{Digest, Example, Sampled};
use super::palette::Palette;
use super::timeline::{self, Playback};
use crate::gang::describe;
use crate::gang::rows::{self, GangTrial};

/// In the order of a trial's `reads`.
const SOURCE_NAMES: [&str; 3] = ["a peer checkpoint", "a central checkpoint", "nothing, and began again"];

/// What the figures need of a run's trials.
#[derive(Default)]
struct Gathered {
    digest: Digest,
    convergence: Convergence,
    reads: [u64; 3],
    twin_reads: [u64; 3],
    first_unlike: Option<Sampled>,
}

/// `simulator` only holds the scenario, its gang and its timeline.
pub fn draw(page: &Page, store: &RunStore, simulator: &Simulator, trials: u64, asked: &[u64]) -> Result<Figures> {
    let Simulator { scenario, gang, .. } = *simulator;
    let mut gathered = Gathered::default();
    rows::each_trial(store, |trial| {
        gathered.add(trial, trials);
        Ok(())
    })?;
    let digest = &gathered.digest;
    let means = Means::of(&digest.tally.estimate(scenario, gang).means);
    let palette = Palette::by_delay(scenario, &digest.delays);
    let details = describe::details(scenario, gang);

    Ok(Figures {
        distribution: gathered.convergence.figure(page, store.run().baseline.theory_of_means.as_ref())?,
        trials: html! {
            h2 { "Where the time went" }
            (costs::figures(page, simulator, digest, &means, &palette)?)
            (gathered.restarts())
            h2 { "When the job is done" }
            (digest.makespans(scenario).figures_labelled(page, "emulated")?)
            h2 { "Trials" }
            @for example in gathered.examples(store, asked)? { (one_trial(page, store, simulator, &example, &palette)?) }
            section {
                "For any other trial: " code { "cofail report DIR --trial INDEX" } ". For other intervals between \
                checkpoints: " code { "cofail simulate --out DIR" } " or " code { "cofail sweep" } "."
            }
        },
        system: html! {
            section { @for sentence in &details.sentences { p { (sentence) } } }
            (system::section(page, scenario, &details.node_rows)?)
        },
    })
}

impl Gathered {
    /// The next of so many `trials`.
    fn add(&mut self, GangTrial { index, emulated, twin, is_like_twin }: GangTrial, trials: u64) {
        self.convergence.add(&emulated.outcome, &twin.outcome, trials);
        for source in 0..SOURCE_NAMES.len() {
            self.reads[source] += emulated.reads[source];
            self.twin_reads[source] += twin.reads[source];
        }
        if !is_like_twin {
            self.first_unlike.get_or_insert(sampled(index, &emulated.outcome));
        }
        self.digest.add(index, emulated.outcome);
    }

    fn restarts(&self) -> Markup {
        let mut rows = vec![row!["restarts that read", "emulated", "simulated twins"]];
        for (source, name) in SOURCE_NAMES.into_iter().enumerate() {
            rows.push(row![name, grouped(self.reads[source]), grouped(self.twin_reads[source])]);
        }
        html! { section { h3 { "Which checkpoints were read" } p { "Over all trials." } (page::table(&rows)) } }
    }

    fn examples(&self, store: &RunStore, asked: &[u64]) -> Result<Vec<Example>> {
        let mut examples = Vec::new();
        for &index in asked {
            let Some((trial, _)) = rows::trial_with_history(store, index)? else { continue };
            let trial = sampled(index, &trial.emulated.outcome);
            examples.push(Example::new(&index.to_string(), &format!("Trial {index}"), trial));
        }
        examples.extend(self.first_unlike.map(|trial| Example::new("unlike", "A trial unlike its twin", trial)));
        examples.extend(self.digest.examples());
        Ok(examples)
    }
}

fn sampled(index: u64, outcome: &Outcome) -> Sampled {
    Sampled { index, ending: outcome.ending, length: outcome.length }
}

fn one_trial(
    page: &Page,
    store: &RunStore,
    simulator: &Simulator,
    example: &Example,
    palette: &Palette,
) -> Result<Markup> {
    let Some((trial, history)) = rows::trial_with_history(store, example.trial.index)? else { return Ok(html! {}) };
    let playback = Playback::Recorded { history: &history, outcome: &trial.emulated.outcome };
    timeline::figures(page, simulator, playback, example, palette)
}
