//! Which column of an outage log holds what. Each list of usual names has the likeliest first.

use cofail_input::table::Header;

pub const NODE: &[&str] =
    &["nodeid", "nodename", "node", "nodenum", "hostname", "host", "machine", "server", "device", "name"];
const START: &[&str] = &[
    "eventstarttime",
    "probstarted",
    "timestart",
    "starttime",
    "start",
    "started",
    "startdate",
    "begin",
    "failedat",
    "failed",
    "failuretime",
    "downat",
    "down",
    "from",
    "timestamp",
    "datetime",
    "time",
    "date",
];
const END: &[&str] = &[
    "eventstoptime",
    "eventendtime",
    "probfixed",
    "timeend",
    "endtime",
    "end",
    "ended",
    "enddate",
    "stop",
    "stoptime",
    "repairedat",
    "repaired",
    "restored",
    "fixed",
    "upat",
    "up",
    "to",
    "until",
];
pub const LOCATION: &[&str] = &["nodelocation", "location", "rack", "cluster", "system", "site"];
/// Node names need only be unique within one of these.
const SCOPE: &[&str] = &["system", "cluster"];
const TYPE: &[&str] = &["type", "category", "kind", "cause", "reason", "state"];

/// Columns that the user has named, or numbered from 1.
#[derive(Clone, Debug, Default)]
pub struct Columns {
    pub node: Vec<String>,
    pub start: Option<String>,
    pub end: Option<String>,
    pub location: Option<String>,
    pub kind: Option<String>,
    pub headless: bool,
}

/// Where those columns are in one file.
pub struct Positions {
    /// Together these identify a node. The last is its name.
    pub node: Vec<usize>,
    /// The Failure Trace Archive keys on ids, because its names can collide.
    pub label: Option<usize>,
    /// There too, 0 is down and anything else is up.
    pub availability: Option<usize>,
    pub start: usize,
    pub end: Option<usize>,
    pub location: Option<usize>,
    pub kind: Option<usize>,
}

impl Columns {
    /// None if `header` lacks a node, a start, or any column that the user has named.
    pub(super) fn locate(&self, header: &Header) -> Option<Positions> {
        let named = [&self.start, &self.end, &self.location, &self.kind].into_iter().flatten();
        if named.chain(&self.node).any(|name| header.named(name).is_none()) {
            return None;
        }

        let node = if self.node.is_empty() {
            header.find(SCOPE).into_iter().chain([header.find(NODE)?]).collect()
        } else {
            self.node.iter().filter_map(|name| header.named(name)).collect()
        };
        let is_archive = header.find(&["eventstarttime"]).is_some();
        Some(Positions {
            node,
            label: header.find(&["nodename"]).filter(|_| is_archive && self.node.is_empty()),
            availability: header.find(&["eventtype"]).filter(|_| is_archive),
            start: named_or_usual(header, &self.start, START)?,
            end: named_or_usual(header, &self.end, END),
            location: named_or_usual(header, &self.location, LOCATION),
            kind: named_or_usual(header, &self.kind, TYPE),
        })
    }
}

fn named_or_usual(header: &Header, name: &Option<String>, usual: &[&str]) -> Option<usize> {
    match name {
        Some(name) => header.named(name),
        None => header.find(usual),
    }
}
