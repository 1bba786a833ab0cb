-- With repairs, a `trace.detect` or a horizon. The `cause` can then also be 'hazard', or 'cut' for an undecided trial.
ALTER TABLE trials ADD COLUMN hazard INTEGER;
ALTER TABLE trials ADD COLUMN twin_cut INTEGER NOT NULL DEFAULT 0;
