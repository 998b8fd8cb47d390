"""Finds places along the line of a leg."""

import numpy as np

from app.roads.geo import bearing_deg, great_circle_m
from app.roads.polyline import decode_polyline


class Line:
    """The geometry of a leg, which a simulated vehicle drives at an even speed."""

    def __init__(self, geometry: str) -> None:
        self._lat, self._lon = lat, lon = decode_polyline(geometry).T
        self._along_m = np.append(0, great_circle_m(lat[:-1], lon[:-1], lat[1:], lon[1:]).cumsum())

    def position(self, share: float) -> dict[str, float]:
        """Return the position and heading after `share` of the way, in the names of the API."""
        at_m = share * self._along_m[-1] + np.array([0.0, -1.0, 1.0])
        lat, lon = (np.interp(at_m, self._along_m, each) for each in (self._lat, self._lon))
        heading_deg = float(bearing_deg(lat[1], lon[1], lat[2], lon[2])) % 360
        return {"lat": lat.item(0), "lon": lon.item(0), "heading_deg": heading_deg}
