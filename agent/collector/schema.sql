-- Times are Unix seconds. `at` is when a thing happened or, if its unit's clock was not synchronised, when it came.

CREATE TABLE collector (client_id TEXT NOT NULL);
INSERT INTO collector VALUES ('bladewatch-collector-' || lower(hex(randomblob(8))));

CREATE TABLE counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL) WITHOUT ROWID;

CREATE TABLE turbines (id INTEGER PRIMARY KEY, site TEXT NOT NULL, name TEXT NOT NULL, UNIQUE (site, name));

CREATE TABLE units (
    id INTEGER PRIMARY KEY,
    turbine_id INTEGER NOT NULL,
    site TEXT NOT NULL,
    turbine TEXT NOT NULL,
    name TEXT NOT NULL,
    outbox_id INTEGER,           -- the one now in use
    spare_id INTEGER,            -- the one in memory, used while its disk fails
    state TEXT,                  -- from the last status or will
    heard_at REAL,               -- the last proof of life
    run TEXT,                    -- which run of the daemon sent the last status, and which before it
    former_run TEXT,
    twin_at REAL,                -- the last sign of a second unit with this name
    simulated INTEGER NOT NULL DEFAULT 0,
    retired INTEGER NOT NULL DEFAULT 0,
    UNIQUE (site, turbine, name)
);
CREATE INDEX units_of_turbine ON units (turbine_id);

CREATE TABLE statuses (
    unit_id INTEGER PRIMARY KEY,
    time REAL,                     -- as written in it, if by a trusted clock
    after_event INTEGER NOT NULL,  -- the event that was newest when it came
    payload BLOB NOT NULL
);

CREATE TABLE outboxes (
    id INTEGER PRIMARY KEY,
    unit_id INTEGER NOT NULL,
    name TEXT NOT NULL,
    spare INTEGER NOT NULL,
    highest INTEGER NOT NULL DEFAULT 0,      -- every number up to this is stored, or in a hole
    first_held INTEGER,                      -- the range that the unit last said it holds
    last_held INTEGER NOT NULL DEFAULT 0,
    written_off INTEGER NOT NULL DEFAULT 0,  -- events that were missing when the numbering went back
    rewound_at REAL,
    UNIQUE (unit_id, name)
);

CREATE TABLE holes (
    outbox_id INTEGER NOT NULL,
    first INTEGER NOT NULL,
    last INTEGER NOT NULL,
    PRIMARY KEY (outbox_id, first)
) WITHOUT ROWID;

CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    unit_id INTEGER NOT NULL,
    turbine_id INTEGER NOT NULL,
    uid TEXT NOT NULL,
    category TEXT NOT NULL,
    kind TEXT NOT NULL,
    at REAL NOT NULL,
    received_at REAL NOT NULL,
    clock_synced INTEGER NOT NULL,
    simulated INTEGER NOT NULL,
    incident_id INTEGER,
    payload BLOB NOT NULL,
    UNIQUE (unit_id, uid)
);
CREATE INDEX events_of_turbine ON events (turbine_id, at, category, kind);
CREATE INDEX events_of_incident ON events (incident_id) WHERE incident_id IS NOT NULL;
CREATE INDEX lightning_of_turbine ON events (turbine_id, at) WHERE kind = 'lightning';

-- The newest alarm of each kind from each outbox.
CREATE TABLE alarms (
    unit_id INTEGER NOT NULL,
    kind TEXT NOT NULL,
    outbox_id INTEGER NOT NULL,
    sequence INTEGER NOT NULL,  -- 0 once the outbox's numbering has gone back past it
    event_id INTEGER NOT NULL,
    raised INTEGER NOT NULL,
    PRIMARY KEY (unit_id, kind, outbox_id)
) WITHOUT ROWID;

CREATE TABLE flaps (
    unit_id INTEGER NOT NULL,
    blade INTEGER NOT NULL,
    outbox_id INTEGER NOT NULL,
    sequence INTEGER NOT NULL,
    event_id INTEGER NOT NULL,
    PRIMARY KEY (unit_id, blade)
) WITHOUT ROWID;

CREATE TABLE incidents (
    id INTEGER PRIMARY KEY,
    turbine_id INTEGER NOT NULL,
    at REAL NOT NULL,
    last_at REAL NOT NULL,
    clock_synced INTEGER NOT NULL,
    lightning_id INTEGER
);
CREATE INDEX incidents_of_turbine ON incidents (turbine_id, at);
CREATE INDEX incidents_by_time ON incidents (at);

-- What the collector itself noticed about a unit, and what operators did.
CREATE TABLE notes (
    id INTEGER PRIMARY KEY,
    unit_id INTEGER NOT NULL,
    kind TEXT NOT NULL,
    at REAL NOT NULL,
    message TEXT NOT NULL
);
CREATE INDEX notes_of_unit ON notes (unit_id, at);
CREATE INDEX notes_by_time ON notes (at);

CREATE TABLE scores (
    unit_id INTEGER NOT NULL,
    number INTEGER NOT NULL,
    time REAL NOT NULL,
    score REAL,
    threshold REAL,
    state TEXT NOT NULL,
    alarm INTEGER NOT NULL,
    PRIMARY KEY (unit_id, number)
) WITHOUT ROWID;

CREATE TABLE readings (
    unit_id INTEGER NOT NULL,
    monitor TEXT NOT NULL,
    received_at REAL NOT NULL,
    payload BLOB NOT NULL,
    PRIMARY KEY (unit_id, monitor)
);

CREATE TABLE set_aside (
    id INTEGER PRIMARY KEY,
    received_at REAL NOT NULL,
    topic TEXT NOT NULL,
    reason TEXT NOT NULL,
    size INTEGER NOT NULL,
    head BLOB NOT NULL
);

-- Webhook calls still to make. `subject_id` is an event's id for an alarm, or an incident's.
CREATE TABLE deliveries (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    subject TEXT NOT NULL,
    subject_id INTEGER NOT NULL,
    queued_at REAL NOT NULL,
    UNIQUE (subject, subject_id)
);
