"""Latitude and longitude as metres from a device's origin, on the plane that touches WGS 84 there."""

import math

from wavetwin.kinds.multibody.sections import ChartedSite
from wavetwin.mechanics.vectors import Vector

EQUATOR, ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3


def graticule(site: ChartedSite, angle: str) -> tuple[float, float, Vector]:
    """For "latitude" or "longitude": its degrees at the origin, the m in a degree, and the way in which it grows."""
    if site.latitude is None or site.longitude is None:
        raise ValueError("needs [site] latitude and longitude, in degrees, of the origin")
    latitude, bearing = math.radians(site.latitude), site.bearing
    flattening = 1 - ECCENTRICITY_SQUARED * math.sin(latitude) ** 2
    if angle == "latitude":
        radius = EQUATOR * (1 - ECCENTRICITY_SQUARED) / flattening**1.5
        return site.latitude, math.radians(radius), (math.cos(bearing), math.sin(bearing), 0.0)
    radius = EQUATOR * math.cos(latitude) / math.sqrt(flattening)
    return site.longitude, math.radians(radius), (math.sin(bearing), -math.cos(bearing), 0.0)
