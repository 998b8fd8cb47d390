"""Stores partners' Locations, and applies the changes to their EVSEs and connectors.

An EVSE's status changes far more often than the rest, so it is kept in a row of its own, and is put
back into the Location when that is read.
"""

from collections.abc import Sequence
from uuid import UUID

from sqlalchemy import Connection

from app.importers.stations.fields import Fields
from app.importers.stations.formats.ocpi import ABSENT
from app.importers.stations.formats.ocpi_tariffs import tariff_ids
from app.instants import instant
from app.service.roaming.protocol import (
    OcpiError,
    changed_s,
    checked_id,
    objects_in,
    time_in,
    unknown,
)
from app.storage.roaming import evses, objects
from app.storage.roaming.evses import Evse
from app.storage.roaming.objects import Document, StoredObject

MAX_EVSES = 2_000

# Below a Location, each level has a list of parts and a field that names a part.
_LEVELS = (("evses", "uid"), ("connectors", "id"))
_STATUS_FIELDS = {"uid", "status", "last_updated"}


def location_object(key: str, location: Document, now_s: float) -> StoredObject:
    """Check a Location, and return it as it is stored."""
    points = objects_in(location, "evses")
    if len(points) > MAX_EVSES:
        raise OcpiError(f"A Location must not have over {MAX_EVSES:,} EVSEs.")
    if not isinstance(location.get("coordinates"), dict):
        raise OcpiError("A Location needs coordinates.")
    for point in points:
        checked_id(point.get("uid"), "uid")
    times_s = (time_in(point, "last_updated") or 0 for point in points)
    updated_s = int(min(max([changed_s(location, now_s), *times_s]), now_s))
    party = key[: len("nl-abc")]
    named = {f"{party}-{each[:200]}" for point in points for each in tariff_ids(Fields(point))}
    return StoredObject(key, location, updated_s, sorted(named))


def store_locations(
    connection: Connection,
    partner_id: UUID,
    given: Sequence[StoredObject],
    now_s: float,
    *,
    is_pushed: bool,
) -> set[str]:
    """Store Locations with their EVSEs, and return the keys of those that were not outdated.

    A pushed status is news. One that is pulled is as old as it says.
    """
    written = objects.write_objects(connection, partner_id, "locations", given)
    latest = {each.key: each for each in sorted(given, key=lambda each: each.updated_s)}
    points = [
        _evse(key, point, now_s, is_pushed=is_pushed)
        for key in written
        for point in objects_in(latest[key].document, "evses")
    ]
    present = [point for point in points if point.status not in ABSENT]
    evses.replace_evses(connection, partner_id, written, present)
    return written


def read_part(connection: Connection, partner_id: UUID, key: str, path: Sequence[str]) -> Document:
    """Return a Location, or with a `path` of one or two ids, one of its EVSEs or connectors."""
    return _walk(_current(connection, partner_id, key, lock=False), path)[-1]


def change_status(
    connection: Connection, partner_id: UUID, key: str, uid: str, patch: Document, now_s: float
) -> bool:
    """Apply a patch if it only changes the status of a known EVSE, and return whether it did."""
    if patch.keys() - _STATUS_FIELDS or not isinstance(patch.get("status"), str):
        return False
    evse = _evse(key, patch | {"uid": uid}, now_s, is_pushed=True)
    return evse.status not in ABSENT and evses.set_status(connection, partner_id, evse)


def changed_location(
    connection: Connection,
    partner_id: UUID,
    key: str,
    path: Sequence[str],
    sent: Document,
    now_s: float,
    *,
    is_patch: bool,
) -> Document | None:
    """Lock a Location, and return it with a part put or patched, or None if that is outdated."""
    location = _current(connection, partner_id, key, lock=True)
    if path:
        listing, name = _LEVELS[len(path) - 1]
        if str(sent.get(name) or path[-1]).lower() != path[-1].lower():
            raise OcpiError(f"{name} must be the one in the URL.")
        sent = {name: path[-1]} | {field: it for field, it in sent.items() if it is not None}
        parent = _walk(location, path[:-1])[-1]
        if not is_patch and _find(parent, listing, name, path[-1]) is None:
            parent[listing] = [*objects_in(parent, listing), dict(sent)]
    *parents, part = _walk(location, path)
    at_s = changed_s(sent, now_s)
    if path and at_s < int(min(time_in(part, "last_updated") or 0, now_s)):
        return None
    if not is_patch:
        part.clear()
    known_s = [time_in(each, "last_updated") or 0 for each in (*parents, part)]
    part.update(sent)
    for each, was_s in zip((*parents, part), known_s, strict=True):
        if at_s != time_in(each, "last_updated") or at_s < was_s:
            each["last_updated"] = instant(min(max(at_s, was_s), now_s))
    return location


def _current(connection: Connection, partner_id: UUID, key: str, *, lock: bool) -> Document:
    stored = objects.read_objects(connection, partner_id, "locations", [key], lock=lock)
    if key not in stored:
        raise unknown("Location")
    location, live = stored[key].document, evses.read_evses(connection, partner_id, key)
    for point in objects_in(location, "evses"):
        evse = live.get(checked_id(point["uid"]).lower())
        if evse and evse.updated_s > (time_in(point, "last_updated") or 0):
            point["last_updated"] = instant(evse.updated_s)
        if evse:
            point["status"] = evse.status
    return location


def _walk(location: Document, path: Sequence[str]) -> list[Document]:
    parts = [location]
    for (listing, name), wanted in zip(_LEVELS, path, strict=False):
        if (part := _find(parts[-1], listing, name, wanted)) is None:
            raise unknown("Location")
        parts.append(part)
    return parts


def _find(parent: Document, listing: str, name: str, wanted: str) -> Document | None:
    listed = objects_in(parent, listing)
    return next((each for each in listed if str(each.get(name)).lower() == wanted.lower()), None)


def _evse(location_key: str, point: Document, now_s: float, *, is_pushed: bool) -> Evse:
    uid, updated_s = checked_id(point["uid"], "uid"), changed_s(point, now_s)
    capabilities, status = point.get("capabilities"), str(point.get("status") or "UNKNOWN")
    return Evse(
        location_key=location_key,
        key=uid.lower(),
        uid=uid,
        is_reservable=isinstance(capabilities, list) and "RESERVABLE" in capabilities,
        status=status.strip().upper()[:20],
        updated_s=updated_s,
        heard_s=now_s if is_pushed else updated_s,
    )
