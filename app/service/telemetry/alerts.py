"""Raises each kind of event once when its trouble starts, and not again until it has passed."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection

from app.instants import instant
from app.service.trips.documents import ProgressDocument, rounded
from app.storage.events import EventType, record_event
from app.storage.tracks import Track

# A trouble starts at the first figure and ends below the second, so noise does not repeat it.
LATE_S = 300, 120
SHORT_PCT = 2.0, 0.5


class Alerts:
    """Records one trip's events, and keeps the episodes that are open in its track."""

    def __init__(self, connection: Connection, track: Track) -> None:
        self._connection = connection
        self._track = track

    def off_route(self, at_s: float) -> None:
        record_event(self._connection, "trip.off_route", self._track.trip_id, {"at": instant(at_s)})

    def review(self, progress: ProgressDocument, short_pct: float, *, is_covered: bool) -> None:
        """Start and end the episodes of lateness, low charge and needing a replan."""
        episodes = self._track.episodes
        self._set("trip.late", progress["late_s"] >= LATE_S["trip.late" in episodes], progress)
        is_low = short_pct >= SHORT_PCT["trip.low_charge" in episodes]
        self._set("trip.low_charge", is_low, {**progress, "short_pct": rounded(short_pct)})
        troubles = {
            "off_route": self._track.is_off_route,
            "low_charge": is_low,
            "hold_missed": not is_covered,
        }
        reasons = [reason for reason, holds in troubles.items() if holds]
        self._set("trip.needs_replan", bool(reasons), {**progress, "reasons": reasons})

    def _set(self, kind: EventType, is_on: bool, data: Mapping[str, Any]) -> None:
        episodes = self._track.episodes
        if is_on and kind not in episodes:
            episodes.append(kind)
            record_event(self._connection, kind, self._track.trip_id, data)
        elif not is_on and kind in episodes:
            episodes.remove(kind)
