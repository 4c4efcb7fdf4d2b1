-- Times are nanoseconds since 1970, UTC.

-- Counters, cursors and other single values.
CREATE TABLE notes (name TEXT PRIMARY KEY, value) WITHOUT ROWID;
INSERT INTO notes VALUES ('store id', lower(hex(randomblob(6))));

-- Each device file that has been served, with the release that served it.
CREATE TABLE revisions (
    id INTEGER PRIMARY KEY,
    device TEXT NOT NULL,
    text TEXT NOT NULL,
    software TEXT NOT NULL,
    units TEXT NOT NULL,  -- JSON: the unit of each estimated name
    since INTEGER NOT NULL
);

CREATE TABLE twins (
    device TEXT PRIMARY KEY,
    head INTEGER NOT NULL,  -- the latest sample taken in
    stale_from INTEGER,  -- the earliest sample that came too late for the estimates
    state BLOB NOT NULL
);
CREATE TABLE checkpoints (device TEXT NOT NULL, time INTEGER NOT NULL, state BLOB NOT NULL, UNIQUE (device, time));

-- Blocks of rows. Those of one device in one table never overlap in time.
CREATE TABLE samples (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    device TEXT NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL, count INTEGER NOT NULL,
    revision INTEGER NOT NULL, block BLOB NOT NULL
);
CREATE TABLE strays (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    device TEXT NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL, count INTEGER NOT NULL,
    revision INTEGER NOT NULL, block BLOB NOT NULL
);
CREATE TABLE estimates (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    device TEXT NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL, count INTEGER NOT NULL,
    revision INTEGER NOT NULL, block BLOB NOT NULL
);
CREATE UNIQUE INDEX samples_by_time ON samples (device, last);
CREATE UNIQUE INDEX strays_by_time ON strays (device, last);
CREATE UNIQUE INDEX estimates_by_time ON estimates (device, last);

CREATE TABLE events (
    device TEXT NOT NULL,
    kind TEXT NOT NULL,
    sensor TEXT NOT NULL,
    start INTEGER NOT NULL,
    end INTEGER,
    peak REAL,
    detail TEXT NOT NULL,
    late INTEGER NOT NULL,  -- first found in a backlog
    retracted INTEGER NOT NULL,  -- not borne out once the backlog was in
    change INTEGER NOT NULL,  -- rises with every write, for those who follow the table
    UNIQUE (device, start, kind, sensor)
);
CREATE INDEX events_by_change ON events (change);
CREATE INDEX events_by_end ON events (device, end);
CREATE INDEX sensor_faults ON events (device, end) WHERE kind = 'sensor_fault';

-- The latest messages and lines that could not be used.
CREATE TABLE set_aside (id INTEGER PRIMARY KEY, time INTEGER NOT NULL, origin TEXT NOT NULL, reason TEXT NOT NULL, content BLOB NOT NULL);

-- The lows and highs of the estimates in buckets of 2 s, a minute and an hour, as blocks like those above.
CREATE TABLE outline_2s (
    id INTEGER PRIMARY KEY,
    device TEXT NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL, count INTEGER NOT NULL,
    revision INTEGER NOT NULL, block BLOB NOT NULL, UNIQUE (device, last)
);
CREATE TABLE outline_minutes (
    id INTEGER PRIMARY KEY,
    device TEXT NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL, count INTEGER NOT NULL,
    revision INTEGER NOT NULL, block BLOB NOT NULL, UNIQUE (device, last)
);
CREATE TABLE outline_hours (
    id INTEGER PRIMARY KEY,
    device TEXT NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL, count INTEGER NOT NULL,
    revision INTEGER NOT NULL, block BLOB NOT NULL, UNIQUE (device, last)
);

-- Each minute's wave on an even grid, as little-endian 32-bit floats.
CREATE TABLE waves (device TEXT NOT NULL, start INTEGER NOT NULL, elevation BLOB NOT NULL, UNIQUE (device, start));
-- Rainflow counts of each minute and each hour, as JSON.
CREATE TABLE wear (
    device TEXT NOT NULL, width INTEGER NOT NULL, start INTEGER NOT NULL, exponent REAL NOT NULL, counted TEXT NOT NULL,
    UNIQUE (device, width, start)
);
-- Slow figures, as JSON: `sea_state` and `limits` by the minute, and `health`.
CREATE TABLE figures (
    change INTEGER PRIMARY KEY AUTOINCREMENT,
    device TEXT NOT NULL, measurement TEXT NOT NULL, time INTEGER NOT NULL, fields TEXT NOT NULL,
    UNIQUE (device, measurement, time)
);

-- `raised` and the other times of the life cycle are by the service's clock.
CREATE TABLE alarms (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    device TEXT NOT NULL,  -- empty for the service itself
    kind TEXT NOT NULL,
    sensor TEXT NOT NULL,
    priority TEXT NOT NULL,
    active INTEGER NOT NULL,
    acknowledged INTEGER NOT NULL,
    closed INTEGER,
    shelved_until INTEGER,
    count INTEGER NOT NULL,
    message TEXT NOT NULL,
    raised INTEGER NOT NULL,
    announced INTEGER NOT NULL,  -- when it last called for attention anew
    -- Of its worst event, and in sample time. NULL for a condition such as a silent link.
    peak REAL, severity REAL, sd REAL, confidence REAL, measured INTEGER, worst_at INTEGER,
    latest_start INTEGER, last_seen INTEGER,
    late INTEGER NOT NULL,
    change INTEGER NOT NULL
);
CREATE UNIQUE INDEX open_alarms ON alarms (device, kind, sensor) WHERE closed IS NULL;
CREATE INDEX alarms_by_change ON alarms (change);
CREATE INDEX alarms_by_closing ON alarms (closed);
CREATE TABLE alarm_log (
    id INTEGER PRIMARY KEY, alarm INTEGER NOT NULL, time INTEGER NOT NULL,
    action TEXT NOT NULL, who TEXT NOT NULL, comment TEXT NOT NULL
);
CREATE INDEX alarm_log_by_alarm ON alarm_log (alarm);
CREATE TABLE notifications (
    id INTEGER PRIMARY KEY, alarm INTEGER NOT NULL, target TEXT NOT NULL, queued INTEGER NOT NULL, sent INTEGER,
    title TEXT NOT NULL, body TEXT NOT NULL
);
CREATE INDEX notifications_by_alarm ON notifications (alarm, target);
CREATE INDEX unsent_notifications ON notifications (target) WHERE sent IS NULL;
