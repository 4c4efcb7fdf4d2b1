"""Latitude and longitude as metres from a device's origin, on the plane that touches WGS 84 there."""

import math

from wavetwin.devices.geodesy import metres_per_degree
from wavetwin.kinds.multibody.sections import ChartedSite
from wavetwin.mechanics.vectors import Vector


def graticule(site: ChartedSite, angle: str) -> tuple[float, float, Vector]:
    """For "latitude" or "longitude": its degrees at the origin, the m in a degree, and the way in which it grows."""
    if site.latitude is None or site.longitude is None:
        raise ValueError("needs [site] latitude and longitude, in degrees, of the origin")
    (north, east), bearing = metres_per_degree(site.latitude), site.bearing
    if angle == "latitude":
        return site.latitude, north, (math.cos(bearing), math.sin(bearing), 0.0)
    return site.longitude, east, (math.sin(bearing), -math.cos(bearing), 0.0)
