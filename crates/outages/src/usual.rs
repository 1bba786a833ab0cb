//! The usual names of a log's columns, in lower case and with letters and digits only. The likeliest come first.

#[rustfmt::skip]
pub const NODE: &[&str] = &[
    "nodeid", "nodename", "node", "nodenum", "hostname", "host", "machine", "server", "instance", "device",
    "nodelist", "hostlist", "hostnames", "hostid", "machineid", "machinename", "serverid", "servername", "instanceid",
    "instancename", "deviceid", "devicename", "computer", "computername", "fqdn", "serialnumber", "serial",
    "resources", "resource", "resourceid", "asset", "assetid", "monitor", "monitorname", "name", "hosts", "nodes",
];

/// Node names need only be unique within one of these.
pub const SCOPE: &[&str] = &["system", "cluster", "clustername"];

#[rustfmt::skip]
pub const START: &[&str] = &[
    "eventstarttime", "probstarted", "timestart", "starttime", "start", "started", "startdate", "begin", "failedat",
    "failed", "failuretime", "downat", "down", "from", "startsat", "startedat", "startat", "starts", "began",
    "begintime", "startdatetime", "starttimestamp", "startts", "outagestart", "downtimestart", "failurestart",
    "faultstart", "incidentstart", "downsince", "downfrom", "wentdown", "failuredate", "faildate", "failtime",
    "activeat", "firedat", "triggeredat", "opened", "openedat", "detected", "detectedat", "occurred", "occurredat",
    "timestamp", "eventtime", "datetime", "time", "date", "eventdate", "ts", "since", "created", "createdat",
    "reported", "reportedat", "when", "day",
];

#[rustfmt::skip]
pub const END: &[&str] = &[
    "eventstoptime", "eventendtime", "probfixed", "timeend", "endtime", "end", "ended", "enddate", "stop", "stoptime",
    "repairedat", "repaired", "restored", "fixed", "upat", "up", "to", "until", "endsat", "endedat", "endat", "ends",
    "enddatetime", "endtimestamp", "endts", "outageend", "downtimeend", "failureend", "faultend", "incidentend",
    "restoredat", "restoretime", "recovered", "recoveredat", "recoverytime", "resolved", "resolvedat", "resolvedtime",
    "resolveddate", "resolutiondate", "fixedat", "repairdate", "backup", "backat", "cleared", "clearedat", "finish",
    "finished", "finishedat", "closed", "closedat",
];

/// A length's name begins with one of these, and may go on with its unit.
#[rustfmt::skip]
pub const LENGTH: &[&str] = &[
    "duration", "downtime", "outageduration", "outagelength", "downduration", "repairtime", "repairduration",
    "timetorepair", "ttr", "length", "elapsed", "outage", "repair", "down", "minutes", "hours", "seconds",
];

#[rustfmt::skip]
pub const LOCATION: &[&str] = &[
    "nodelocation", "location", "rack", "rackid", "rackname", "racknumber", "rackno", "cabinet", "cluster", "system",
    "site", "clustername",
];

/// Words in the names of other columns that may tell where a node is.
pub const PLACES: &[&str] =
    &["rack", "location", "cabinet", "chassis", "enclosure", "switch", "pdu", "room", "datacent", "region", "zone"];

/// Words in the names of other columns that may tell when an outage ended.
pub const ENDINGS: &[&str] =
    &["end", "stop", "resol", "restor", "recover", "repair", "fix", "clos", "clear", "back", "finish"];

#[rustfmt::skip]
pub const KIND: &[&str] = &[
    "type", "category", "kind", "cause", "reason", "faulttype", "failuretype", "class", "alertname", "eventtype", "state",
];

pub const STATE: &[&str] = &["state", "status", "newstate", "nodestate", "alertstate", "nodestatus", "health"];

/// These hold states in some logs, and kinds of failure in others.
pub const EVENT: &[&str] = &["eventtype", "event", "type", "action", "transition", "eventname", "kind"];

pub const LEVEL: &[&str] = &["level", "severity", "loglevel", "levelname", "priority"];

/// Flags that are set on a failure. One that is not set says nothing of a repair.
pub const FAILURE_FLAG: &[&str] =
    &["failure", "failed", "isfailure", "isfailed", "hasfailed", "fail", "fault", "machinefailure", "crashed"];

pub const DOWN_FLAG: &[&str] = &["down", "isdown", "offline", "isoffline", "faulty", "broken", "unavailable"];

#[rustfmt::skip]
pub const UP_FLAG: &[&str] = &[
    "up", "isup", "online", "isonline", "available", "isavailable", "healthy", "ishealthy", "alive", "reachable",
];

pub const PLANNED_FLAG: &[&str] = &["planned", "isplanned", "scheduled", "isscheduled", "maintenance"];
