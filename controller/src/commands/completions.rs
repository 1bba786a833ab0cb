use anyhow::Result;

use crate::output::Output;

/// Print completions for a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cofail completions bash > ~/.local/share/bash-completion/completions/cofail")]
pub struct Completions {
    shell: clap_complete::Shell,
}

impl Completions {
    pub(super) fn execute(self, mut cli: clap::Command, output: Output) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut cli, "cofail", &mut script);
        let script = String::from_utf8(script)?;
        output.print(serde_json::json!({ "script": script }), &script)
    }
}
