-- A revision is in force for the samples after this time, until a later one is. NULL if it never was.
ALTER TABLE revisions ADD COLUMN after INTEGER;
UPDATE revisions SET after = made.first - 1
    FROM (SELECT revision, min(first) AS first FROM estimates GROUP BY revision) AS made
    WHERE made.revision = revisions.id;

-- Limits as operators have changed them. Each holds for as long as the device file says what it said then.
CREATE TABLE limit_overrides (
    device TEXT NOT NULL, kind TEXT NOT NULL,
    settings TEXT NOT NULL,  -- JSON: its whole table under [limits]
    in_file TEXT NOT NULL,  -- JSON: what the file had instead
    PRIMARY KEY (device, kind)
);

-- Modes as operators have set them, by the service's clock. Where they overlap, the newest holds.
CREATE TABLE mode_plans (
    id INTEGER PRIMARY KEY, device TEXT NOT NULL, mode TEXT NOT NULL, start INTEGER NOT NULL, end INTEGER NOT NULL,
    who TEXT NOT NULL, comment TEXT NOT NULL
);
CREATE INDEX mode_plans_by_end ON mode_plans (device, end);
-- Modes as they came to pass. Each holds for the samples after its time.
CREATE TABLE mode_changes (id INTEGER PRIMARY KEY, device TEXT NOT NULL, after INTEGER NOT NULL, mode TEXT NOT NULL);
CREATE INDEX mode_changes_by_time ON mode_changes (device, after);

CREATE TABLE logbook (
    id INTEGER PRIMARY KEY,
    time INTEGER NOT NULL,  -- by the service's clock
    at INTEGER,  -- in the device's sample time. NULL if it had sent nothing yet, or for the whole site
    device TEXT NOT NULL,  -- empty for the whole site
    kind TEXT NOT NULL, text TEXT NOT NULL, who TEXT NOT NULL, comment TEXT NOT NULL
);
CREATE INDEX logbook_by_device ON logbook (device, id);

-- Alarms of one device with the same episode are paged together. It is the quantity that their limits are on.
ALTER TABLE alarms ADD COLUMN episode TEXT NOT NULL DEFAULT '';
-- 'page', 'all clear', or 'covered' by the page of another alarm, and so never sent.
ALTER TABLE notifications ADD COLUMN role TEXT NOT NULL DEFAULT 'page';
ALTER TABLE notifications ADD COLUMN awaits_clear INTEGER NOT NULL DEFAULT 0;
CREATE INDEX awaiting_clear ON notifications (target) WHERE awaits_clear;
UPDATE notifications SET awaits_clear = 1 WHERE alarm IN (SELECT id FROM alarms WHERE active AND closed IS NULL);

DROP INDEX sensor_faults;
