//! The directory for a command's results, and the plain files in it.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use cofail_text::refuse;

/// A new directory name under `cofail-runs`, from the date and a scenario's name.
pub fn dated_directory(name: &str) -> PathBuf {
    let name: String = name.chars().take(40).map(|c| if c.is_alphanumeric() { c } else { '-' }).collect();
    let stem = format!("cofail-runs/{}-{name}", jiff::Zoned::now().strftime("%Y-%m-%d-%H%M%S"));
    std::fs::create_dir_all("cofail-runs").ok();
    let numbered = (2..).map(|number| PathBuf::from(format!("{stem}-{number}")));
    // Making the directory claims the name, also against a run that starts in the same second.
    let taken = |path: &PathBuf| {
        std::fs::create_dir(path).is_err_and(|error| error.kind() == std::io::ErrorKind::AlreadyExists)
    };
    std::iter::once(PathBuf::from(&stem)).chain(numbered).find(|path| !taken(path)).unwrap_or_default()
}

/// Makes `wanted`, or else a dated directory, for results that are not a database.
pub fn fresh_directory(wanted: Option<PathBuf>, name: &str) -> Result<PathBuf> {
    let directory = wanted.unwrap_or_else(|| dated_directory(name));
    make(&directory)?;
    refuse_results(&directory).map(|()| directory)
}

pub fn make(directory: &Path) -> Result<()> {
    let place = directory.display();
    match std::fs::create_dir_all(directory) {
        Ok(()) => Ok(()),
        Err(error) if error.kind() == std::io::ErrorKind::StorageFull => {
            bail!("cannot make the directory {place}: {error}")
        }
        Err(error) => refuse!("cannot make the directory {place}: {error}; choose another"),
    }
}

pub fn refuse_results(directory: &Path) -> Result<()> {
    if ["run.sqlite", "sweep.sqlite", "report.html"].iter().any(|file| directory.join(file).exists()) {
        refuse!(
            "{} already holds results; choose another directory, or go on with `cofail resume`",
            directory.display()
        );
    }
    Ok(())
}

/// Replaces the file whole, so that a full disk leaves the old one.
pub fn write_file(path: &Path, text: &str) -> Result<()> {
    let draft = path.with_extension(format!("{}.part", std::process::id()));
    let write = || {
        std::fs::create_dir_all(path.parent().unwrap_or(Path::new("")))?;
        std::fs::write(&draft, text)?;
        std::fs::rename(&draft, path)
    };
    write()
        .inspect_err(|_| drop(std::fs::remove_file(&draft)))
        .with_context(|| format!("cannot write {}", path.display()))
}
