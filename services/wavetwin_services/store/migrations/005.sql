ALTER TABLE alarms ADD COLUMN withdrawn INTEGER NOT NULL DEFAULT 0;
ALTER TABLE alarms ADD COLUMN first_start INTEGER;  -- of its first event
ALTER TABLE events ADD COLUMN sd REAL;
ALTER TABLE events ADD COLUMN measured INTEGER NOT NULL DEFAULT 0;
ALTER TABLE events ADD COLUMN withdrawn INTEGER NOT NULL DEFAULT 0;
ALTER TABLE events ADD COLUMN cause TEXT NOT NULL DEFAULT '';
ALTER TABLE events ADD COLUMN parts TEXT NOT NULL DEFAULT '';  -- one to a line
ALTER TABLE events ADD COLUMN alternatives TEXT NOT NULL DEFAULT '';  -- the same

-- Until this version a failure had these only in its detail, as "PART, PART, or ALTERNATIVE, or ALTERNATIVE".
UPDATE alarms SET withdrawn = 1 WHERE id IN (SELECT alarm FROM alarm_log WHERE action = 'withdrawn');
UPDATE events SET cause = detail WHERE kind = 'sensor_fault';
CREATE TEMP VIEW failures AS
    SELECT rowid AS id, *, instr(', ' || detail || ', or ', ', or ') AS first_or FROM events WHERE peak IS NULL
    AND kind IN ('wire_parted', 'drivetrain_jam', 'generator_trip', 'duct_blocked', 'air_leak', 'turbine_degraded');
UPDATE events SET (parts, alternatives) = (
    SELECT replace(substr(detail, 1, max(first_or - 3, 0)), ', ', char(10)),
        replace(substr(detail, first_or + 3), ', or ', char(10))
    FROM failures WHERE id = events.rowid
) WHERE rowid IN (SELECT id FROM failures);
-- And a sensor's fault counted as withdrawn if it ended within 10 s of a failure that was named while it lasted.
UPDATE events SET withdrawn = 1 WHERE rowid IN (
    SELECT fault.rowid FROM failures CROSS JOIN events AS fault USING (device)
    WHERE fault.kind = 'sensor_fault' AND fault.start < failures.start AND NOT failures.retracted
    AND fault.end >= failures.start AND fault.end < failures.start + 10000000000
);
DROP VIEW failures;
