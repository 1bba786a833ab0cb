//! Who a writer is, in enough detail for a later process to tell whether it still runs.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};
use serde::{Deserialize, Serialize};

/// Later releases may add fields, and must keep these.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Process {
    pub host: String,
    pub pid: u32,
    /// When it began to write.
    pub since: String,
    /// Outlasts a reboot. It is empty where the system has none.
    machine_id: String,
    /// The same for all the containers of a host, until it reboots.
    boot_id: String,
    pid_namespace: String,
    /// The device of the directory, if the process has locked it. Two mounts of one share may not share their locks.
    locked_device: Option<u64>,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Liveness {
    Running,
    Ended,
    Unknown,
}

impl Process {
    pub fn current(directory_lock: Option<&std::fs::File>) -> Self {
        let host = host_name();
        let pid_namespace = std::fs::read_link("/proc/self/ns/pid").unwrap_or_default();
        Self {
            pid: std::process::id(),
            since: format!("{:.0}", jiff::Timestamp::now()),
            machine_id: read_line("/etc/machine-id").unwrap_or_default(),
            boot_id: read_line("/proc/sys/kernel/random/boot_id").unwrap_or_else(|| host.clone()),
            pid_namespace: pid_namespace.display().to_string(),
            locked_device: directory_lock.and_then(|lock| lock.metadata().ok()).map(|metadata| metadata.dev()),
            host,
        }
    }

    /// What `observer` can be sure of. Time decides nothing, because a job may be suspended for days and then go on.
    pub fn liveness(&self, observer: &Self) -> Liveness {
        if self.boot_id != observer.boot_id {
            return if self.is_on_the_machine_of(observer) { Liveness::Ended } else { Liveness::Unknown };
        }
        // The observer has the very lock that this process held.
        if self.locked_device.is_some() && self.locked_device == observer.locked_device {
            return Liveness::Ended;
        }
        if self.pid_namespace != observer.pid_namespace {
            return Liveness::Unknown;
        }
        if is_running(self.pid) { Liveness::Running } else { Liveness::Ended }
    }

    /// Neither is enough alone: hosts that boot one image share an id, and hosts that nobody named share a name.
    fn is_on_the_machine_of(&self, other: &Self) -> bool {
        let is_identified = !self.machine_id.is_empty() && !self.host.starts_with("localhost");
        is_identified && self.host == other.host && self.machine_id == other.machine_id
    }
}

fn is_running(pid: u32) -> bool {
    let is_gone = Pid::from_raw(pid.cast_signed().max(0)).is_none_or(|pid| test_kill_process(pid) == Err(Errno::SRCH));
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).unwrap_or_default();
    !is_gone && !status.contains("\nState:\tZ")
}

fn host_name() -> String {
    read_line("/proc/sys/kernel/hostname").unwrap_or_else(|| {
        let printed = std::process::Command::new("uname").arg("-n").output().map(|output| output.stdout);
        String::from_utf8_lossy(&printed.unwrap_or_default()).trim().to_owned()
    })
}

fn read_line(path: impl AsRef<Path>) -> Option<String> {
    Some(std::fs::read_to_string(path).ok()?.trim().to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A process that is running, and has no lock.
    fn here() -> Process {
        Process { host: "n1".into(), machine_id: "image".into(), ..Process::current(None) }
    }

    #[test]
    fn a_writer_from_another_boot_has_ended_only_if_this_is_surely_its_machine() {
        let earlier = Process { boot_id: "earlier".into(), locked_device: Some(7), ..here() };
        let observer = Process { locked_device: Some(7), ..here() };
        assert_eq!(earlier.liveness(&observer), Liveness::Ended);
        assert_eq!(earlier.liveness(&Process { host: "n2".into(), ..observer.clone() }), Liveness::Unknown);
        assert_eq!(earlier.liveness(&Process { machine_id: "other".into(), ..observer }), Liveness::Unknown);
        let nameless = Process { host: "localhost".into(), ..here() };
        assert_eq!(Process { boot_id: "earlier".into(), ..nameless.clone() }.liveness(&nameless), Liveness::Unknown);
    }

    #[test]
    fn a_writer_in_a_container_has_ended_only_if_its_lock_is_free() {
        let contained = Process { host: "box".into(), pid_namespace: "box".into(), locked_device: Some(7), ..here() };
        assert_eq!(contained.liveness(&Process { locked_device: Some(7), ..here() }), Liveness::Ended);
        assert_eq!(contained.liveness(&Process { locked_device: Some(8), ..here() }), Liveness::Unknown);
        assert_eq!(contained.liveness(&here()), Liveness::Unknown);
    }

    #[test]
    fn without_locks_the_process_itself_is_looked_for() {
        assert_eq!(here().liveness(&here()), Liveness::Running);
        let mut child = std::process::Command::new("true").spawn().unwrap();
        child.wait().unwrap();
        assert_eq!(Process { pid: child.id(), ..here() }.liveness(&here()), Liveness::Ended);
    }
}
