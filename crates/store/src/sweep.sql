CREATE TABLE sweep (definition TEXT NOT NULL);  -- JSON

CREATE TABLE points (
    point     INTEGER PRIMARY KEY,  -- the last axis varies fastest
    result    TEXT NOT NULL,        -- JSON
    successes BLOB NOT NULL         -- one bit a trial, lowest first
);

-- Only for points whose every trial has a number beside its success, so sweeps that predate the table never need it.
CREATE TABLE sums (
    point INTEGER PRIMARY KEY,
    sums  BLOB NOT NULL  -- over 1,024 batches of trials at most, whose size is a power of two; little-endian doubles
);
