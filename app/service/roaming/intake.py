"""Takes in the objects that a partner pushes or that are pulled from it, and reads them back."""

from collections.abc import Callable, Sequence

from sqlalchemy import Connection, Engine

from app.importers.stations.fields import Fields
from app.importers.stations.formats.ocpi_tariffs import Tariffs
from app.service.roaming import locations, protocol
from app.service.roaming.charges import Charges, read_charge
from app.service.roaming.merging import Merger
from app.service.roaming.protocol import OcpiError, key_of, objects_in, unknown
from app.storage.database import transaction
from app.storage.roaming import objects
from app.storage.roaming.objects import Document, Module, StoredObject
from app.storage.roaming.partners import StoredPartner

MAX_OBJECTS = 1_000_000  # of one partner

_NAMES = {"locations": "Location", "tariffs": "Tariff", "sessions": "Session", "cdrs": "CDR"}


class Intake:
    """The use cases for a partner's objects. A `path` is a country, a party and one or more ids."""

    def __init__(
        self, engine: Engine, merger: Merger, charges: Charges, clock: Callable[[], float]
    ) -> None:
        self._engine = engine
        self._merger = merger
        self._charges = charges
        self._clock = clock

    def read(self, partner: StoredPartner, module: Module, path: Sequence[str]) -> Document:
        key = _key_at(partner, module, path)
        with transaction(self._engine) as connection:
            if module == "locations":
                return locations.read_part(connection, partner.id, key, path[3:])
            return _stored(connection, partner, module, key).document

    def push(
        self,
        partner: StoredPartner,
        module: Module,
        path: Sequence[str],
        sent: object,
        *,
        is_patch: bool = False,
    ) -> None:
        """Put or patch an object or a part of a Location. Stations follow in the background."""
        key, given, now_s = (
            _key_at(partner, module, path),
            protocol.checked_object(sent),
            self._clock(),
        )
        with transaction(self._engine) as connection:
            is_of_evse = is_patch and len(path) == 4
            if is_of_evse and locations.change_status(
                connection, partner.id, key, path[3], given, now_s
            ):
                return
            document: Document | None = given
            if module == "locations" and (is_patch or path[3:]):
                document = locations.changed_location(
                    connection, partner.id, key, path[3:], given, now_s, is_patch=is_patch
                )
            elif is_patch:
                document = _patched_session(
                    _stored(connection, partner, module, key, lock=True), given, now_s
                )
            if document is None:
                return
            named = dict(zip(("country_code", "party_id", "id"), path, strict=False))
            named = {name: document.get(name) or value for name, value in named.items()}
            found = self._checked(partner, module, document | named)
            if found.key != key:
                raise OcpiError("country_code, party_id and id must be those in the URL.")
            self._store(connection, partner, module, [found], is_pushed=True)
        self._apply(partner, module, [key])

    def delete_tariff(self, partner: StoredPartner, path: Sequence[str]) -> None:
        with transaction(self._engine) as connection:
            if not objects.delete_tariff(connection, partner.id, _key_at(partner, "tariffs", path)):
                raise unknown("Tariff")

    def take_page(self, partner: StoredPartner, module: Module, page: Sequence[object]) -> int:
        """Store and apply the good objects of a page, and return how many were bad."""
        good = []
        for sent in page:
            try:
                good.append(self._checked(partner, module, protocol.checked_object(sent)))
            except OcpiError:
                continue
        with transaction(self._engine) as connection:
            written = self._store(connection, partner, module, good, is_pushed=False)
            if module == "locations" and written:
                self._merger.merge(connection, partner.id, written)
        self._apply(partner, module, [each.key for each in good])
        return len(page) - len(good)

    def _checked(self, partner: StoredPartner, module: Module, document: Document) -> StoredObject:
        party, now_s = protocol.party_in(document), self._clock()
        if party is None or party not in partner.parties:
            raise OcpiError("country_code and party_id must be your own.")
        key = key_of(party, document.get("id"))
        document = document | dict(zip(("country_code", "party_id"), party.split("-"), strict=True))
        if module == "locations":
            return locations.location_object(key, document, now_s)
        if module == "tariffs":
            faults: list[str] = []
            Tariffs([Fields(document)], faults)
            if faults:
                raise OcpiError(faults[0])
        else:
            read_charge(module, document)
        return StoredObject(key, document, protocol.changed_s(document, now_s))

    def _store(
        self,
        connection: Connection,
        partner: StoredPartner,
        module: Module,
        given: list[StoredObject],
        *,
        is_pushed: bool,
    ) -> set[str]:
        if partner.stored >= MAX_OBJECTS:
            keys = {each.key for each in given}
            if keys - objects.read_objects(connection, partner.id, module, keys).keys():
                raise OcpiError(f"A partner may have {MAX_OBJECTS:,} objects here.")
        if module == "locations":
            now_s = self._clock()
            return locations.store_locations(
                connection, partner.id, given, now_s, is_pushed=is_pushed
            )
        return objects.write_objects(connection, partner.id, module, given)

    def _apply(self, partner: StoredPartner, module: Module, keys: list[str]) -> None:
        if module in ("sessions", "cdrs"):
            with transaction(self._engine) as connection:
                stored = objects.read_objects(connection, partner.id, module, keys)
            for each in stored.values():
                self._charges.apply(partner.id, module, each)


def _key_at(partner: StoredPartner, module: Module, path: Sequence[str]) -> str:
    """Return the key that a path names. Another party's objects seem not to exist."""
    party = f"{path[0]}-{path[1]}".upper()
    if party not in partner.parties:
        raise unknown(_NAMES[module])
    return key_of(party, path[2])


def _stored(
    connection: Connection, partner: StoredPartner, module: Module, key: str, *, lock: bool = False
) -> StoredObject:
    if found := objects.read_objects(connection, partner.id, module, [key], lock=lock):
        return found[key]
    raise unknown(_NAMES[module])


def _patched_session(stored: StoredObject, patch: Document, now_s: float) -> Document:
    """Return a Session with a patch, whose charging periods are added to those that it has."""
    periods = objects_in(stored.document, "charging_periods")
    periods += [each for each in objects_in(patch, "charging_periods") if each not in periods]
    dated = {"last_updated": protocol.ocpi_time(now_s)}
    patched = stored.document | dated | {name: it for name, it in patch.items() if it is not None}
    return protocol.checked_object(patched | ({"charging_periods": periods} if periods else {}))
