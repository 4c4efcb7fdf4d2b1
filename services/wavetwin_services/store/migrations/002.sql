-- An alarm that stays active until an operator clears it.
ALTER TABLE alarms ADD COLUMN latches INTEGER NOT NULL DEFAULT 0;
-- The worst peak when an operator last acknowledged or shelved it.
ALTER TABLE alarms ADD COLUMN accepted_peak REAL;
UPDATE alarms SET accepted_peak = peak WHERE acknowledged OR shelved_until IS NOT NULL;
-- The dangers that it has announced, separated by spaces, where one alarm can stand for several.
ALTER TABLE alarms ADD COLUMN dangers TEXT NOT NULL DEFAULT '';

-- So that a storm's thousands of events are not read to find the few that leave limits unwatched.
CREATE INDEX health_events ON events (device, end)
    WHERE kind IN ('sensor_fault', 'model_mismatch', 'filter_restart') OR peak IS NULL;
