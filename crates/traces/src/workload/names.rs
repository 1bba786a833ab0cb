//! The names that the columns of a table of jobs usually have.

use cofail_input::table::Header;
use cofail_input::unit_in_name;
use cofail_text::unit_of_time;

// Names as `Header::find` takes them, the likeliest first.
pub const IDS: &[&str] = &["jobid", "jobnumber", "jobnum", "jobno", "idjob", "jid", "slurmjobid", "localjobid", "id"];
pub const RAW_IDS: &[&str] = &["jobidraw"];
pub const SITES: &[&str] = &["cluster", "clustername", "site", "sitename", "system", "resource"];
/// Rows with one id that differ in these are different jobs.
pub const TASKS: &[&str] = &[
    "arraytaskid",
    "arrayindex",
    "jobindex",
    "taskid",
    "taskindex",
    "tasknumber",
    "taskname",
    "procid",
    "runid",
    "hetjoboffset",
];
pub const PARTITIONS: &[&str] = &["partition", "partitionname", "queue", "queuename", "qname", "pool", "vc"];
pub const NAMES: &[&str] = &["jobname", "name"];
pub const APPLICATIONS: &[&str] =
    &["jobname", "application", "applicationname", "app", "executable", "name", "command", "cmd"];
pub const STATES: &[&str] =
    &["state", "statecurrent", "jobstate", "status", "jobstatus", "stat", "st", "finalstate", "finalstatus", "outcome"];
pub const EXIT_CODES: &[&str] = &["exitcode", "exitstatus", "returncode"];
/// `sacct` leaves these blank for a step.
pub const OF_JOBS_ONLY: &[&str] = &["partition", "user", "uid", "group", "timelimit", "timelimitraw"];
const OF_SLURM: &[&str] = &["elapsed", "elapsedraw", "jobname", "nnodes", "ncpus", "alloccpus", "nodelist"];
pub const STARTS: &[&str] = &[
    "start",
    "starttime",
    "started",
    "startedat",
    "timestart",
    "startdate",
    "startts",
    "starttimestamp",
    "begin",
    "begintime",
    "startingtime",
    "jobstart",
];
pub const ENDS: &[&str] = &[
    "end",
    "endtime",
    "ended",
    "endedat",
    "timeend",
    "enddate",
    "endts",
    "endtimestamp",
    "finish",
    "finishtime",
    "finished",
    "finishedat",
    "stop",
    "stoptime",
    "completedat",
    "completiontime",
    "jobend",
];
/// `walltime` is missing: to some schedulers it is the limit.
const RUN_TIMES: &[&str] = &[
    "elapsedraw",
    "elapsed",
    "elapsedtime",
    "runtime",
    "duration",
    "runduration",
    "jobduration",
    "jobruntime",
    "runningtime",
    "executiontime",
    "exectime",
    "wallclock",
    "wallclocktime",
    "ruwallclock",
    "remotewallclocktime",
    "wallduration",
    "resourcesusedwalltime",
    "usedwalltime",
    "walltimeused",
    "timeused",
    "servicetime",
];
/// These name a run time only with a unit after them.
const STEMS: &[&str] = &["run", "wall"];
/// Parts of the names of other lengths of time, and what those are.
const OTHER_LENGTHS: &[(&str, &str)] = &[
    ("limit", "time limits"),
    ("requested", "time limits"),
    ("reqtime", "time limits"),
    ("reqwall", "time limits"),
    ("resourcelist", "time limits"),
    ("cpu", "CPU times"),
    ("utime", "CPU times"),
    ("corehours", "CPU times"),
];

pub fn run_time(header: &Header) -> Option<usize> {
    let by_name = |name: &&str| {
        let found = header.find(&[name]).or_else(|| named_with_unit(header, name));
        found.filter(|&column| other_length(header, column).is_none())
    };
    RUN_TIMES.iter().find_map(by_name).or_else(|| STEMS.iter().find_map(|stem| named_with_unit(header, stem)))
}

/// A column such as `duration_min` or `Duration (in hours)`, for the `stem` `duration`.
fn named_with_unit(header: &Header, stem: &str) -> Option<usize> {
    (0..header.len()).find(|&column| {
        let Some(rest) = header.plain_name(column).strip_prefix(stem) else { return false };
        let unit = rest.strip_prefix("in").unwrap_or(rest);
        let is_unit = unit_of_time(unit).is_some() || unit.ends_with("mmss") || unit.ends_with("hmm");
        is_unit && unit_in_name(header.name(column)).is_some()
    })
}

/// What the column holds, if its name is that of another length of time.
pub fn other_length(header: &Header, column: usize) -> Option<&'static str> {
    let name = header.name(column).replace(['_', ' ', '-'], "").to_lowercase();
    OTHER_LENGTHS.iter().find(|(part, _)| name.contains(part)).map(|&(_, what)| what)
}

/// Whether the column's name is that of an id.
pub fn is_id(header: &Header, column: usize) -> bool {
    let name = header.plain_name(column);
    [IDS, RAW_IDS, TASKS].iter().any(|names| names.contains(&name)) || name.ends_with("jobid")
}

/// `sacct` never puts a separator in a name, so `job_name` is another program's.
pub fn is_slurms(header: &Header, column: usize) -> bool {
    OF_SLURM.iter().any(|name| header.name(column).eq_ignore_ascii_case(name))
}

/// The column with one of `names`, perhaps followed by a unit.
pub fn with_unit(header: &Header, names: &[&str]) -> Option<usize> {
    header.find(names).or_else(|| names.iter().find_map(|name| named_with_unit(header, name)))
}
