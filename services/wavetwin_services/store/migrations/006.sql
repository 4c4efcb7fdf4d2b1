ALTER TABLE events ADD COLUMN peak_time INTEGER;
ALTER TABLE alarms ADD COLUMN peak_time INTEGER;
ALTER TABLE alarm_log ADD COLUMN at INTEGER;  -- in sample time, of the event that the entry tells of

-- 3 for a critical page, 2 for a warning, 1 for an advisory and 0 for an all-clear.
ALTER TABLE notifications ADD COLUMN urgency INTEGER NOT NULL DEFAULT 3;
UPDATE notifications SET urgency = iif(role = 'all clear', 0, iif(title GLOB 'WARNING *', 2, 1))
    WHERE sent IS NULL AND title NOT GLOB 'CRITICAL *';
-- `sent` is when the first recipient took it. These are the keys of those who have yet to, each between spaces.
ALTER TABLE notifications ADD COLUMN owed TEXT NOT NULL DEFAULT '';
DROP INDEX unsent_notifications;
CREATE INDEX waiting_notifications ON notifications (target, urgency, id) WHERE sent IS NULL OR owed != '';

-- What was answered to the writes of the last day, so that one which is sent again is not done again.
CREATE TABLE replies (request TEXT PRIMARY KEY, time INTEGER NOT NULL, content TEXT NOT NULL, reply TEXT NOT NULL);

-- For the timeline.
CREATE INDEX alarm_log_by_time ON alarm_log (time);
CREATE INDEX logbook_by_time ON logbook (time);
CREATE INDEX data_gaps ON events (start) WHERE kind = 'data_gap';
