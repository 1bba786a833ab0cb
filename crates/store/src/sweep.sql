CREATE TABLE sweep (definition TEXT NOT NULL);  -- JSON

CREATE TABLE points (
    point     INTEGER PRIMARY KEY,  -- the last axis varies fastest
    result    TEXT NOT NULL,        -- JSON
    successes BLOB NOT NULL         -- one bit a trial, lowest first
);
