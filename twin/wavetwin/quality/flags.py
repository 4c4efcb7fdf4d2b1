"""What is said of a reading, and of a sensor."""

GOOD, NOT_EVALUATED, SUSPECT, FAIL, MISSING = 1, 2, 3, 4, 9  # QARTOD's flags
# Quality control sees the first four faults, and diagnosis names any. The gate's `OUTVOTED` blames nothing.
WORKING, SILENT, OUT_OF_RANGE, STUCK, ERRATIC, OUTVOTED, DRIFTING, WRONG_GAIN, DEAD, AT_ODDS = range(10)
CAUSES = {
    SILENT: "missing",
    OUT_OF_RANGE: "out of range",
    STUCK: "stuck",
    ERRATIC: "erratic",
    DRIFTING: "drifting",
    WRONG_GAIN: "wrong gain",
    DEAD: "dead at zero",
    AT_ODDS: "at odds with other sensors",
}
