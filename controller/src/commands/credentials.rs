use std::path::PathBuf;

use anyhow::Result;
use cofail_fleet::credentials;
use cofail_text::refuse;
use serde_json::json;

use crate::output::Output;

/// Make the mutual-TLS credentials for an attached fleet
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cofail credentials fleet.pem")]
pub struct Credentials {
    /// The file to write; only you can read it
    file: PathBuf,
}

impl Credentials {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        let file = self.file.to_string_lossy();
        if let Err(error) = credentials::write_secret(&self.file, &credentials::generate()?) {
            refuse!("cannot write {file}: {error}");
        }
        let advice = format!(
            "Wrote {file}. Give it to each daemon and to the controller with --credentials, and to nobody else."
        );
        output.print(json!({ "file": file }), advice)
    }
}
