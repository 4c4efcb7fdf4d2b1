"""The names that a multibody device's quantities can have, for dashboards that must suit any such device."""

from wavetwin.devices.drawing import Family

_TENSIONS = Family("Line tensions", ".+_tension", "N")
FAMILIES = (
    _TENSIONS,
    Family("Forces of the other elements", ".+_force", "N"),
    Family("Surge and sway", "(.+_)?(surge|sway)", "m"),
    Family("Heave", "(.+_)?heave", "m"),
    Family("Roll, pitch and yaw", "(.+_)?(roll|pitch|yaw)", "rad"),
    Family("Angles of hinges and gimbals", ".+_angle", "rad"),
    Family("Strokes", ".+_stroke", "m"),
    Family("Speeds", ".+_speed", "m/s"),
    Family("Power", ".+_power", "W"),
    Family("Pressures", ".+_pressure", "Pa"),
    Family("Wave elevation", "wave_elevation", "m"),
    Family("Wave direction", "wave_direction", "rad"),
    Family("Wave forces", "(.+_)?(surge|sway|heave)_excitation", "N"),
    Family("Wave moments", "(.+_)?(roll|pitch|yaw)_excitation", "N*m"),
)
EVENT_FAMILIES = {"overload": Family("Tensions and forces", ".+_(tension|force)", "N"), "slack": _TENSIONS}
