CREATE TABLE trials (
    trial              INTEGER PRIMARY KEY,
    success            INTEGER NOT NULL,
    ending             TEXT NOT NULL,     -- 'done', 'stranded', 'cut' or 'late'
    undecided          INTEGER NOT NULL,  -- 1 if it was cut while it could still succeed
    length             REAL NOT NULL,     -- past the deadline, if it went on
    served             REAL NOT NULL,
    interruptions      INTEGER NOT NULL,
    peer_losses        INTEGER NOT NULL,
    time               TEXT NOT NULL,     -- JSON: [useful, checkpoints, lost, undetected, waiting, restarts]
    delays             TEXT NOT NULL,     -- JSON: by hazard, then by risk group, own failures and the trace
    strikes            INTEGER NOT NULL,
    reads              TEXT NOT NULL,     -- JSON: the restarts from [a peer checkpoint, a central one, nothing]
    twin_success       INTEGER NOT NULL,
    twin_ending        TEXT NOT NULL,
    twin_undecided     INTEGER NOT NULL,
    twin_length        REAL NOT NULL,
    twin_served        REAL NOT NULL,
    twin_interruptions INTEGER NOT NULL,
    twin_peer_losses   INTEGER NOT NULL,
    twin_time          TEXT NOT NULL,
    twin_delays        TEXT NOT NULL,
    twin_strikes       INTEGER NOT NULL,
    twin_reads         TEXT NOT NULL,
    like_twin          INTEGER NOT NULL,  -- 1 if the ending, length, interruptions and each checkpoint read are the same
    speedup            REAL NOT NULL,     -- this and the next five mean nothing on a logical clock
    tolerance          REAL NOT NULL,
    cue_lateness       REAL NOT NULL,
    message_lateness   REAL NOT NULL,
    timer_lateness     REAL NOT NULL,
    clock_error        REAL NOT NULL,
    detections         TEXT NOT NULL      -- JSON
);
