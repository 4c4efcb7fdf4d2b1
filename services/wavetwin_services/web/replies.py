"""The shapes of the API's replies. Amounts are SI, and a time that is text is ISO 8601 in UTC."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from wavetwin.limits.modes import Mode
from wavetwin_services.alarms.status import Status
from wavetwin_services.display import Angle, Force, Rotation
from wavetwin_services.store.logbook import Kind

Priority = Literal["advisory", "warning", "critical"]
State = Literal["unacknowledged", "acknowledged", "returned", "shelved", "closed"]


class Reply(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Health(Reply):
    """Without a login it has only the status."""

    status: Literal["ok", "failing"]
    problems: dict[str, str] = {}
    influx: str | None = None
    set_aside: dict[str, int] = {}
    failing_targets: list[str] = []


class SiteDisplay(Reply):
    timezone: str | None
    force: Force
    rotation: Rotation
    angle: Angle


class Me(Reply):
    name: str | None = Field(description="Null where there are no logins")
    role: Literal["viewer", "operator"]
    display: SiteDisplay


class Handling(Reply):
    time: str
    who: str
    comment: str


class Alarm(Reply):
    id: int
    device: str = Field(description="Empty for the service itself")
    kind: str
    sensor: str
    priority: Priority
    state: State
    active: bool
    acknowledged: bool
    latched: bool
    late: bool
    withdrawn: bool
    count: int
    message: str = Field(description="As it was when its cause held")
    text: str = Field(description="The same; but in the past tense once it is over, and in the units asked for")
    peak: float | None
    sd: float | None
    confidence: float | None
    source: Literal["measured", "estimated"] | None
    raised: str
    announced: str = Field(description="When it last called anew")
    returned: str | None
    closed: str | None
    shelved_until: str | None
    worst_at: str | None = Field(description="The start of its worst event")
    peak_time: str | None
    handled: dict[Literal["acknowledged", "shelved", "cleared"], Handling] = Field(description="Those that hold")
    episode: int = Field(description="The id of the most urgent alarm that is one call with it, which may be its own")
    urgency: int = Field(description="The worst has the highest")


class AlarmLogEntry(Reply):
    id: int
    alarm: int
    time: str
    at: str | None
    device: str
    kind: str
    action: str
    who: str
    comment: str


class LogbookEntry(Reply):
    id: int
    time: str
    at: str | None = Field(description="In the device's sample time")
    device: str = Field(description="Empty for the whole site")
    kind: Kind
    text: str
    who: str
    comment: str


class TimelineEntry(Reply):
    cursor: str = Field(description="Give it as `before` for the older entries")
    time: str
    at: str | None = Field(description="In the device's sample time. For an alarm, that of its peak")
    device: str
    kind: Kind
    priority: Priority | None = Field(description="Only where the service tells of an alarm")
    text: str
    who: str
    comment: str


class Recap(Reply):
    """What the next watch must know of one device, or of the service and the whole site."""

    device: str
    status: Status | None
    alarms: list[Alarm] = Field(description="Of each kind the open one, and the worst with the count of the others")
    gaps: int
    gap_seconds: float
    entries: list[TimelineEntry] = Field(description="The newest few notes, modes, changes and stops of the service")
    earlier_entries: int


class Event(Reply):
    kind: str
    sensor: str
    start: str
    end: str | None
    peak: float | None
    peak_time: str | None
    detail: str
    cause: str
    parts: list[str]
    alternatives: list[str]
    late: bool
    withdrawn: bool


class Limit(Reply):
    kind: str
    quantity: str
    side: Literal["above", "below", "either"]
    priority: Priority
    limit: float
    warning: float | None
    normal: float
    delay: float


class ChangedLimit(Limit):
    changes: list[str] = Field(description="A sentence for each limit that differs from before")


class WatchedLimit(Limit):
    unit: str
    default: bool
    watched: bool
    forecast: bool
    used: float | None = Field(description="The most of the way from rest to the limit, in the last minute")
    risk: float | None = Field(description="The chance of passing it in the next 20 minutes")


class PastLimit(Limit):
    start: float
    end: float


class ModePlan(Reply):
    id: int
    mode: Mode
    start: str
    end: str
    in_force: bool
    who: str
    comment: str


class Modes(Reply):
    mode: Mode
    mode_plans: list[ModePlan]


class Link(Reply):
    state: Literal["live", "waiting", "offline", "silent"]
    heard: bool
    stale: bool
    quiet_for: float
    spooled: int | None
    dropped: int | None
    clock_offset: float | None
    problems: dict[str, str]


class Estimate(Reply):
    value: float | None
    sd: float | None
    unit: str
    learned: bool
    channel: bool


class Sensor(Reply):
    fault: str | None
    setup_error: str | None
    setup_learned: str | None


class SeaState(Reply):
    hm0: float | None
    te: float | None
    tp: float | None


class DeviceState(Modes):
    id: str
    kind: str
    time: str | None
    status: Status
    failures: list[str]
    unwatched: dict[str, str] = Field(description="The reason, for each limit that is not watched")
    muted_when_parked: list[str] = Field(description="The kinds of alarm that parking turns off")
    catching_up: bool
    link: Link
    estimates: dict[str, Estimate]
    mean_power: float | None
    sensors: dict[str, Sensor]
    sea_state: SeaState | None
    limits: list[WatchedLimit]
    events: list[Event] = Field(description="Those now going on")


class Fatigue(Reply):
    quantity: str
    exponent: float
    seconds: float
    equivalent_load: float | None
    damage: float | None


class DeviceDetail(DeviceState):
    fatigue: Fatigue | None
    fatigue_loads: list[Fatigue]
    event_quantities: dict[str, str]
    main_quantities: list[str]
    schematic: str | None


class Series(Reply):
    low: list[float | None] = []
    high: list[float | None] = []
    sd: list[float | None] = []
    measured: list[float | None] = []


class History(Reply):
    """Its times are seconds since 1970."""

    start: float
    end: float
    width: float
    time: list[float]
    series: dict[str, Series]
    limits: list[PastLimit]


class Margin(Reply):
    kind: str
    present: float | None
    advised: float | None


class Setting(Reply):
    name: str
    unit: str
    present: list[float]
    advised: list[float] | None
    goal: str
    gain: float
    text: str
    margins: list[Margin]


class Advice(Reply):
    hm0: float
    te: float
    tide: float
    absorbed_power: float
    power_bound: float
    settings: list[Setting]
    withheld: str | None
