use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

pub const COFAIL: &str = env!("CARGO_BIN_EXE_cofail");
/// Only bounds a test that has already gone wrong.
const PATIENCE: Duration = Duration::from_secs(600);

/// An empty folder to run in.
pub struct Lab {
    folder: TempDir,
}

/// A process that the test started. Dropping it kills it.
pub struct Running {
    child: Child,
    logs: TempDir,
}

#[derive(Debug)]
pub struct Ended {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Lab {
    pub fn new() -> Self {
        Self { folder: TempDir::new().unwrap() }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// Copies in a file from `tests/samples`.
    pub fn with_sample(self, name: &str) -> Self {
        std::fs::copy(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples").join(name), self.path(name)).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn spawn(&self, command: &mut Command) -> Running {
        let logs = TempDir::new().unwrap();
        let log = |name| std::fs::File::create(logs.path().join(name)).unwrap();
        command.current_dir(self.folder.path()).env("XDG_CONFIG_HOME", self.path("config"));
        Running { child: command.stdin(Stdio::null()).stdout(log("out")).stderr(log("err")).spawn().unwrap(), logs }
    }

    /// Starts `cofail` with `words` split as a shell would.
    pub fn start(&self, words: &str) -> Running {
        self.spawn(Command::new(COFAIL).args(shlex::split(words).unwrap()))
    }

    pub fn cofail(&self, words: &str) -> Ended {
        self.start(words).finish()
    }

    /// The result of a command that must succeed.
    pub fn json(&self, words: &str) -> Value {
        self.cofail(&format!("{words} --json")).expect(0).json()
    }

    /// The rows of `export`, without the header, split at commas.
    pub fn rows(&self, run: &str) -> Vec<Vec<String>> {
        let csv = self.cofail(&format!("export {run}")).stdout;
        csv.lines().skip(1).map(|line| line.split(',').map(str::to_owned).collect()).collect()
    }

    /// The run has each index below `trials` exactly once.
    pub fn assert_whole(&self, run: &str, trials: u64) {
        let indices: Vec<u64> = self.rows(run).iter().map(|row| row[0].parse().unwrap()).collect();
        assert_eq!(indices, (0..trials).collect::<Vec<_>>());
    }

    pub fn wait_for_trials(&self, run: &str) {
        wait_until("a trial is stored", || !self.rows(run).is_empty());
    }
}

impl Running {
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn stdout(&self) -> String {
        std::fs::read_to_string(self.logs.path().join("out")).unwrap()
    }

    pub fn stderr(&self) -> String {
        std::fs::read_to_string(self.logs.path().join("err")).unwrap()
    }

    /// The addresses of its daemons, with commas between them, once it has them.
    pub fn address(&self) -> String {
        wait_until("the daemon listens", || self.stdout().ends_with('\n'));
        self.stdout().trim().replace("listening on ", "").replace('\n', ",")
    }

    pub fn finish(mut self) -> Ended {
        wait_until("the program ends", || self.child.try_wait().unwrap().is_some());
        let stderr = self.stderr();
        assert!(!stderr.contains("panicked"), "{stderr}");
        Ended { code: self.child.wait().unwrap().code(), stdout: self.stdout(), stderr }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

impl Ended {
    #[track_caller]
    pub fn expect(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{self:#?}");
        self
    }

    #[track_caller]
    pub fn saying(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "no `{text}` in {self:#?}");
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

#[track_caller]
pub fn number(value: &Value, pointer: &str) -> f64 {
    value.pointer(pointer).and_then(Value::as_f64).unwrap_or_else(|| panic!("no number at {pointer} in {value}"))
}

/// The run is whole, agrees with theory if it is long enough to, and nearly every trial ended as its twin did.
#[track_caller]
pub fn assert_sound(result: &Value, trials: u32) {
    assert_eq!(number(result, "/emulated/trials"), f64::from(trials), "{result}");
    assert!(result["verdict"] == "agrees" || (result["verdict"] == "inconclusive" && trials < 100), "{result}");
    // The pace aims at far fewer than 1% that differ. The spare trials are for chance, on a machine that other tests load.
    let differing = (1.0 - number(result, "/emulated/twin_agreement")) * f64::from(trials);
    assert!(differing < 0.01 * f64::from(trials) + f64::from(trials / 20).min(4.0) + 0.5, "{result}");
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < PATIENCE, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub fn signal(process: u32, signal: Signal) {
    kill_process(Pid::from_raw(process as i32).unwrap(), signal).unwrap();
}

/// The state and the parent of a process, from /proc.
fn status(process: u32) -> Option<(char, u32)> {
    let stat = std::fs::read_to_string(Path::new("/proc").join(process.to_string()).join("stat")).ok()?;
    let mut fields = stat.rsplit_once(") ")?.1.split(' ');
    Some((fields.next()?.parse().ok()?, fields.next()?.parse().ok()?))
}

pub fn is_alive(process: u32) -> bool {
    status(process).is_some_and(|(state, _)| state != 'Z')
}

pub fn children(parent: u32) -> Vec<u32> {
    let processes =
        std::fs::read_dir("/proc").unwrap().filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
    processes.filter(|&process| status(process).is_some_and(|(_, of)| of == parent)).collect()
}
