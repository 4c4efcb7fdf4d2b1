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

-- The latest messages and lines that could not be used.
CREATE TABLE set_aside (id INTEGER PRIMARY KEY, time INTEGER NOT NULL, origin TEXT NOT NULL, reason TEXT NOT NULL, content BLOB NOT NULL);
