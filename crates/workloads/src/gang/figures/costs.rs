//! Where the time went, and which causes of failure took it.

use anyhow::Result;
use cofail_gang::simulator::{Parts, Simulator};
use cofail_report::bars::{self, Bar, MOST_BARS, Stack};
use cofail_report::page::{self, Page};
use cofail_stats::Means;
use cofail_text::{self as text, count};
use maud::{Markup, html};

use super::digest::Digest;
use super::palette::{self, Palette};
use crate::gang::findings::{self, PART_NAMES};

/// Trials whose means are drawn.
struct Group {
    /// Ends the names of its figures' files.
    id: &'static str,
    name: String,
    /// Heads its table.
    heading: &'static str,
    means: Means,
}

/// `means` are those of the digest's tally.
pub fn figures(
    page: &Page,
    simulator: &Simulator,
    digest: &Digest,
    means: &Means,
    palette: &Palette,
) -> Result<Markup> {
    let groups = groups(simulator, digest, means);
    if groups.is_empty() {
        return Ok(page::note("There are no means to show: trials were cut, or none was done."));
    }
    let stacks: Vec<Stack> = groups.iter().filter_map(Group::stack).collect();
    let caption = "The mean makespan in its six parts. Lost work is done again after a restart.";
    Ok(html! {
        (page.figure("time", "The parts of the makespan", caption, bars::stacked(&stacks)?)?)
        div.pair { @for group in &groups { section { (page::table(&group.time_rows())) } } }
        div.pair { @for group in &groups { (group.causes(page, simulator, palette)?) } }
    })
}

/// The successful trials, and all that were done if some of those were late. Cut trials leave no means.
fn groups(simulator: &Simulator, digest: &Digest, means: &Means) -> Vec<Group> {
    let Simulator { scenario, gang, .. } = *simulator;
    let successes = digest.tally.estimate(scenario, gang).successes;
    let done = digest.tally_without_deadline.estimate(scenario, gang);
    let trials = count(digest.tally.trials, "trial");
    let share = |part: u64| match part == digest.tally.trials {
        true => format!("All {trials}"),
        false => format!("{} of {trials}", text::grouped(part)),
    };

    let mut groups = vec![Group {
        id: "",
        name: share(successes) + if scenario.deadline.is_some() { ", done by the deadline" } else { ", done" },
        heading: "successful trials",
        means: means.clone(),
    }];
    if done.successes > successes {
        let name = share(done.successes) + ", done in time or late";
        groups.push(Group { id: "-with-late", name, heading: "with the late ones", means: Means::of(&done.means) });
    }
    groups.retain(|group| group.means.number("makespan").is_some());
    groups
}

impl Group {
    fn stack(&self) -> Option<Stack> {
        let makespan = self.means.number("makespan")?;
        let mut parts = Vec::new();
        for (index, key) in Parts::<()>::NAMES.into_iter().enumerate() {
            let amount = self.means.number(&format!("time.{key}"))?;
            parts.push(Bar {
                name: PART_NAMES.to_array()[index].to_owned(),
                amount,
                shown: format!("{:.1}%", 100.0 * amount / makespan),
                colour: palette::PARTS.to_array()[index],
            });
        }
        Some(Stack { name: format!("{}: {}", self.name, text::span(makespan)), parts })
    }

    fn time_rows(&self) -> Vec<Vec<String>> {
        findings::time_rows(&self.means, self.heading).unwrap_or_default()
    }

    fn causes(&self, page: &Page, simulator: &Simulator, palette: &Palette) -> Result<Markup> {
        let delays = findings::costliest(simulator.scenario, &self.means, MOST_BARS);
        if delays.is_empty() {
            return Ok(page::note(&format!("{}: no failure delayed the job.", self.name)));
        }
        let bars = delays.into_iter().map(|delay| Bar {
            colour: palette.colour_of(&delay.cause),
            shown: format!("{} ({:.1}%)", text::span(delay.seconds), 100.0 * delay.share),
            amount: delay.seconds,
            name: delay.cause,
        });
        let caption =
            format!("{}. What each adds to the mean makespan; a delay goes to the last that broke a rank.", self.name);
        let svg = bars::listed(&bars.collect::<Vec<_>>(), None)?;
        page.figure(&format!("hazards{}", self.id), "Which hazards cost the most", &caption, svg)
    }
}
