"""Keeps the courses of the trips being followed in memory, since each takes a while to lay out."""

import threading
from collections import OrderedDict
from uuid import UUID

from sqlalchemy import Connection

from app.service.state.snapshots import Snapshots
from app.service.telemetry.course import Course
from app.storage import tracks, trips

# A point takes 40 bytes, and the rest of a course about as much as 500 points.
_MAX_POINTS, _OVERHEAD_POINTS = 4_000_000, 500


class Courses:
    """A cache of courses, from which the one that was used longest ago is dropped first."""

    def __init__(self, snapshots: Snapshots) -> None:
        self._snapshots = snapshots
        self._lock = threading.Lock()
        self._courses: OrderedDict[tuple[UUID, int], Course] = OrderedDict()
        self._points = 0

    def of(self, connection: Connection, trip: tracks.OpenTrip) -> Course:
        """Return the course of a trip, or raise `RouteChangedError` if it was just replanned."""
        key = trip.id, trip.route
        with self._lock:
            if key in self._courses:
                self._courses.move_to_end(key)
                return self._courses[key]
        stored = trips.read_trip(connection, trip.id)
        tracks.check_route(connection, trip)
        course = Course(stored, self._snapshots.current.planner.network, is_first=trip.route == 0)
        with self._lock:
            if self._courses.setdefault(key, course) is course:
                self._points += len(course) + _OVERHEAD_POINTS
            while self._points > _MAX_POINTS:
                self._points -= len(self._courses.popitem(last=False)[1]) + _OVERHEAD_POINTS
        return course
