-- Run format 1. Times are model seconds; nodes and groups are positions in the scenario, from 0.
CREATE TABLE run (
    program  TEXT NOT NULL,  -- the version that began the run
    started  TEXT NOT NULL,  -- RFC 3339
    scenario TEXT NOT NULL,  -- TOML, with every --set applied
    seed     TEXT NOT NULL,  -- decimal, because it may not fit a signed integer
    settings TEXT NOT NULL,  -- JSON
    baseline TEXT NOT NULL   -- JSON: theory, or the simulator where theory does not reach
);

-- Each workload has its own table `trials`.

CREATE TABLE timelines (trial INTEGER PRIMARY KEY, spans BLOB NOT NULL);

CREATE TABLE invalid_attempts (trial INTEGER NOT NULL, reason TEXT NOT NULL);

CREATE TABLE incidents (time TEXT NOT NULL, what TEXT NOT NULL);

CREATE TABLE remarks (remark TEXT NOT NULL UNIQUE);
