use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cofail_logs::{Listed, Listing, ListingFormat};
use cofail_model::Seconds;
use cofail_text::{count, refuse, time};
use serde_json::json;

use crate::console;
use crate::flags::scenario::ScenarioArgs;
use crate::flags::values;
use crate::output::Output;

/// Write the outages that one trial meets, as CSV or, with --json, as JSON
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cofail outages training-20 --trial 7\n  \
                        cofail outages training-20 --until 365d --out year.csv && cofail fit failures year.csv")]
pub struct Outages {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// As for `simulate`
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// Which of its trials, from 0
    #[arg(long, value_name = "N", default_value_t = 0)]
    trial: u64,
    /// List the outages that start by this time [default: the deadline, or else to the trial's end at least]
    #[arg(long, value_name = "TIME", value_parser = values::time)]
    until: Option<Seconds>,
    /// Write to this file; JSON if its name ends in .json
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace that file even if it is no list of outages
    #[arg(long, requires = "out")]
    force: bool,
}

impl Outages {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        let scenario = self.scenario.load()?;
        let listing = Listing::new(&scenario, self.seed, self.trial, self.until)?;
        let is_named = |wanted: &str| {
            self.out.as_deref().and_then(Path::extension).is_some_and(|ending| ending.eq_ignore_ascii_case(wanted))
        };
        let is_json = is_named("json") || (output.json && !is_named("csv"));
        let format = if is_json { ListingFormat::Json } else { ListingFormat::Csv };
        let summary = |listed: &Listed| format!("{} in {}", count(listed.outages, "outage"), time(listing.until));

        let Some(path) = &self.out else {
            return match listing.write(format, &mut BufWriter::new(std::io::stdout().lock())) {
                Ok(listed) => {
                    console::note(format!("{}.", summary(&listed)));
                    Ok(())
                }
                Err(error) if console::reader_left(&error) => Ok(()),
                Err(error) => Err(error),
            };
        };
        if path.exists() && !path.is_file() {
            refuse!("{} is not a plain file; leave --out off to print the outages", path.display());
        } else if !self.force && !Listing::may_replace(path) {
            refuse!("{} exists; add --force to replace it", path.display());
        }
        let listed = save(&listing, format, path).with_context(|| format!("cannot write {}", path.display()))?;
        let json = json!({ "file": path.to_string_lossy(), "count": listed.outages, "until": listing.until });
        output.print(json, format!("Wrote {} to {}.", summary(&listed), path.display()))
    }
}

/// The file appears only when it is whole, since a part would pass for a calmer log.
fn save(listing: &Listing, format: ListingFormat, path: &Path) -> Result<Listed> {
    let draft = path.with_extension(format!("{}.part", std::process::id()));
    let write = || -> Result<Listed> {
        std::fs::create_dir_all(path.parent().unwrap_or(Path::new("")))?;
        let listed = listing.write(format, &mut BufWriter::new(File::create(&draft)?))?;
        std::fs::rename(&draft, path)?;
        Ok(listed)
    };
    write().inspect_err(|_| drop(std::fs::remove_file(&draft)))
}
