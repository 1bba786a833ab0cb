//! The shell script that starts cofail on a host, and what it means when the program cannot run there.
//!
//! A script is one line, because a login shell such as csh takes no line break inside quotes.

use std::path::Path;

use cofail_text::quoted;

/// Begins the line in which a script tells why it gave up.
pub const FAILURE_MARK: &str = "cofail-cannot-run ";

const REMOTE_ADVICE: &str = "install the same version of cofail there, and give --remote-cofail PATH";
const STATIC_ADVICE: &str = "use the static cofail of the release archive, which needs no C library";
const TMPDIR_ADVICE: &str = "set TMPDIR on the host to another folder, or give --remote-cofail PATH";

/// A shell function that prints the mark and then the fields of a `Failure`, with tabs between them.
const GIVE_UP: &str = concat!(
    r#"give_up() { printf 'cofail-cannot-run %s\t%s\t%s\t%s\t%s\t%s\n' "$1" "$(uname -s)" "$(uname -m)" "#,
    r#""$(getconf GNU_LIBC_VERSION 2>/dev/null)" "$place" "$(printf %s "$2" | tr '\t\n' '  ')"; exit 1; }"#,
);

/// Takes a program of `bytes` from standard input, runs it, and removes it.
pub fn copy_and_start(bytes: usize) -> String {
    [
        "place=${TMPDIR:-/tmp}",
        GIVE_UP,
        r#"d=$(mktemp -d "$place/cofail.XXXXXX" 2>&1) || give_up copy "$d""#,
        r#"trap 'rm -rf "$d"' EXIT; trap exit HUP INT TERM"#,
        &format!(r#"why=$({{ head -c {bytes} >"$d/cofail" && chmod u+x "$d/cofail"; }} 2>&1) || give_up copy "$why""#),
        // On a file system mounted noexec, no file counts as executable.
        r#"[ -x "$d/cofail" ] || give_up noexec"#,
        r#"why=$("$d/cofail" --version 2>&1 </dev/null) || give_up run "$why (status $?)""#,
        r#""$d/cofail" node --launched"#,
    ]
    .join("; ")
}

/// Runs a program that the host already has.
pub fn start_installed(program: &Path) -> String {
    [
        &format!("place={}", quoted(&program.to_string_lossy())),
        GIVE_UP,
        r#"why=$("$place" --version 2>&1 </dev/null) || give_up installed "$why (status $?)""#,
        r#"exec "$place" node --launched"#,
    ]
    .join("; ")
}

struct Failure<'a> {
    /// Where the script gave up: `copy`, `noexec`, `run` or `installed`.
    step: &'a str,
    system: &'a str,
    architecture: &'a str,
    /// Such as `glibc 2.17`. It is empty where the C library is another.
    libc: &'a str,
    /// The temporary folder, or the installed program.
    place: &'a str,
    complaint: &'a str,
}

/// The cause and the cure, from what follows `FAILURE_MARK`.
pub fn explain(report: &str) -> String {
    let fields: Vec<&str> = report.split('\t').map(str::trim).collect();
    match fields[..] {
        [step, system, architecture, libc, place, complaint] => {
            Failure { step, system, architecture, libc, place, complaint }.explain()
        }
        _ => format!("cofail cannot run there: {report}"),
    }
}

impl Failure<'_> {
    fn explain(&self) -> String {
        let Self { step, system, architecture, libc, place, complaint } = *self;
        match step {
            "copy" => format!("cannot copy the program to {place} ({complaint}); {TMPDIR_ADVICE}"),
            "noexec" => format!("programs may not run from {place}, which is mounted noexec; {TMPDIR_ADVICE}"),
            "installed" if self.needs_newer_glibc() => {
                format!("{place} needs a newer glibc than the host's {libc}; {STATIC_ADVICE}")
            }
            "installed" => format!("--remote-cofail {place} does not run on this {architecture} host: {complaint}"),
            _ if !self.is_our_platform() => {
                let ours = format!("{} on {}", std::env::consts::OS, std::env::consts::ARCH);
                format!("it is {system} on {architecture}, and this cofail is built for {ours}; {REMOTE_ADVICE}")
            }
            _ if self.needs_newer_glibc() => {
                format!("this cofail needs a newer glibc than the host's {libc}; {STATIC_ADVICE}, or {REMOTE_ADVICE}")
            }
            _ if libc.is_empty() => {
                format!("the copy does not run ({complaint}), and the host has no glibc; {STATIC_ADVICE}")
            }
            _ => format!("the copy does not run there ({complaint}); {REMOTE_ADVICE}"),
        }
    }

    /// The loader names the symbol version that it lacks, in any language.
    fn needs_newer_glibc(&self) -> bool {
        self.complaint.contains("GLIBC_")
    }

    /// `uname` and Rust have different names for some platforms.
    fn is_our_platform(&self) -> bool {
        let system = self.system.to_lowercase().replace("darwin", "macos");
        let architecture = match self.architecture {
            "amd64" => "x86_64",
            "arm64" => "aarch64",
            "ppc64le" | "ppc64" => "powerpc64",
            other => other,
        };
        system == std::env::consts::OS && architecture == std::env::consts::ARCH
    }
}
