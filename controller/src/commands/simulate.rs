use anyhow::Result;
use cofail_analysis::simulator::simulate;
use cofail_text as text;
use serde_json::json;

use super::{Output, ScenarioArgs, trial_count};
use crate::forecast::{self, Reason};
use crate::{console, describe, summary, unmoved};

/// Sample a scenario's trials in virtual time
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cofail simulate mixed-20 --trials 100000 --set deadline=10min")]
pub struct Simulate {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// How many trials to sample
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = trial_count())]
    trials: u64,
    /// The same seed gives the same result, on any number of threads
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    #[command(flatten)]
    consent: crate::flags::fleet::ConsentArgs,
}

impl Simulate {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        let scenario = self.scenario.load()?;
        cofail_fleet::Consent::from(self.consent).prepare(&scenario, false)?;
        unmoved::warn(&scenario);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0).into()).build()?;
        let bar = console::progress("trials", self.trials);
        let trials = text::count(self.trials, "trial");
        let reason = Reason {
            why: format!("it simulates {trials} of {}", forecast::size(&scenario)),
            remedy: "lower --trials: a quarter of them gives an interval twice as wide".to_owned(),
        };
        let watch = forecast::watch(&bar, reason);
        let estimate = pool.install(|| simulate(&scenario, self.seed, self.trials, |done| bar.inc(done)));
        drop((watch, bar));
        scenario.check_policy()?;
        let repeated = summary::repeated_work(&estimate).unwrap_or_default();
        let table = text::table(&[summary::heading(), summary::estimate_row("simulated", &estimate)]);
        let title = describe::title(&scenario);
        output.print(
            json!({ "simulated": estimate }),
            format!("{title}\n\n{table}\n{trials}, seed {}.\n{repeated}", self.seed),
        )
    }
}
