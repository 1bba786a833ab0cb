CREATE TABLE trials (
    trial            INTEGER PRIMARY KEY,
    success          INTEGER NOT NULL,
    served           INTEGER NOT NULL,
    makespan         REAL,
    twin_success     INTEGER NOT NULL,
    twin_served      INTEGER NOT NULL,
    twin_makespan    REAL,
    cause            TEXT,           -- 'risk group', 'own failure', 'trace' or 'deadline'
    risk_group       INTEGER,
    lost             TEXT NOT NULL,  -- JSON: [[dead node, its tasks], ...]
    speedup          REAL NOT NULL,
    tolerance        REAL NOT NULL,
    cue_lateness     REAL NOT NULL,
    message_lateness REAL NOT NULL,
    timer_lateness   REAL NOT NULL,
    clock_error      REAL NOT NULL,
    detections       TEXT NOT NULL,  -- JSON: with real kills, wall seconds from each crash until each peer knew
    reissued         INTEGER NOT NULL,
    twin_reissued    INTEGER NOT NULL
);
