"""Plays a route back as the telemetry of a vehicle that drives it just as it was planned."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from app.simulation.day.lines import Line


class Playback:
    """Gives the position and the charge `elapsed_s` into a route that has no via points."""

    def __init__(self, route: Mapping[str, Any], elapsed_s: float = 0) -> None:
        self.elapsed_s = elapsed_s
        self._route = route
        self._lines = [Line(leg["geometry"]) for leg in route["legs"]]

    def plays(self, route: Mapping[str, Any]) -> bool:
        """Return whether `route` is still this one, which after a replan it is not."""
        return all(route[part] == self._route[part] for part in ("depart_at", "legs"))

    def point(self) -> dict[str, Any]:
        """Return a point of telemetry, without its time."""
        left_s, stops = self.elapsed_s, self._route["stops"]
        for number, (leg, line) in enumerate(zip(self._route["legs"], self._lines, strict=True)):
            if left_s < leg["drive_s"] or number == len(stops):
                share = min(left_s / max(leg["drive_s"], 1), 1)
                return line.position(share) | {"soc_pct": _charge_pct(leg, share)}
            stop = stops[number]
            left_s -= leg["drive_s"] + stop["wait_s"]
            if left_s < stop["service_s"]:
                ends_pct = stop["arrival_soc_pct"], stop["departure_soc_pct"]
                pct = float(np.interp(left_s, (0, stop["service_s"]), ends_pct))
                return line.position(1) | {"soc_pct": pct, "speed_kmh": 0, "charging": left_s > 0}
            left_s -= stop["service_s"]
        raise ValueError("A route must end with a leg.")


def _charge_pct(leg: Mapping[str, Any], share: float) -> float:
    """Return the charge after `share` of a leg, which must have its `profile`."""
    along_m, soc_pct = zip(
        *((at["distance_m"], at["soc_pct"]) for at in leg["profile"]), strict=True
    )
    return float(np.interp(share * leg["distance_m"], along_m, soc_pct))
