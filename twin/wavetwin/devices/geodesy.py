"""The size of a degree on WGS 84."""

import math

EQUATOR, ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3


def metres_per_degree(latitude: float) -> tuple[float, float]:
    """Northwards and eastwards, at a latitude in degrees."""
    angle = math.radians(latitude)
    flattening = 1 - ECCENTRICITY_SQUARED * math.sin(angle) ** 2
    meridian = EQUATOR * (1 - ECCENTRICITY_SQUARED) / flattening**1.5
    return math.radians(meridian), math.radians(EQUATOR * math.cos(angle) / math.sqrt(flattening))
