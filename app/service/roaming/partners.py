"""Registers, renews and removes roaming partners, whichever side begins the handshake."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Literal, NamedTuple, Self
from uuid import UUID

from pydantic import Field
from sqlalchemy import Connection, Engine

from app.errors import ConflictError, InvalidInputError, VoltwayError
from app.fields import Record
from app.service.events.documents import UtcTime
from app.service.outbound import MAX_URL_LENGTH, Outbound, OutboundError
from app.service.pages import Page, number_in, page_of
from app.service.roaming import protocol
from app.service.roaming.client import Client, PartnerError, is_url
from app.service.roaming.protocol import OcpiError, digest, new_token, our_credentials
from app.settings import Settings
from app.storage.database import transaction
from app.storage.roaming import evses, partners
from app.storage.roaming.objects import Document
from app.storage.roaming.partners import StoredPartner
from app.storage.trips import no_such, parse_id

MAX_PARTNERS, MAX_PARTIES = 20, 100
_MIN_INVITATION_LENGTH = 20


class PartnerRequest(Record):
    """How to reach a charging network's OCPI server."""

    versions_url: str | None = Field(
        None,
        max_length=MAX_URL_LENGTH,
        description="Leave it out to let the operator register with us, with a token of yours.",
    )
    token: str = Field(
        pattern=protocol.TOKEN_PATTERN, repr=False, description="OCPI's token A. It is never shown."
    )
    encode_token: bool = Field(True, description="False for an operator that wants no Base64.")


class Partner(Record):
    """A charging network that Voltway exchanges data with, and how its pulls are going."""

    id: UUID
    status: Literal["invited", "registering", "connected"]
    name: str | None
    parties: list[str] = Field(description="Its operators' countries and ids, as in `NL-ABC`.")
    versions_url: str | None
    modules: list[str]
    created_at: UtcTime
    pulled_at: UtcTime | None = Field(description="When the last pull that succeeded began.")
    last_error: str | None = Field(description="Why the last pull failed, if it did.")
    skipped: int = Field(description="How many objects the last pull could not read.")

    @classmethod
    def of(cls, stored: StoredPartner) -> Self:
        pulled_at = datetime.fromtimestamp(stored.pulled_s, UTC) if stored.pulled_s else None
        known = {"modules": sorted(stored.endpoints), "pulled_at": pulled_at}
        return cls.model_validate({n: getattr(stored, n, known.get(n)) for n in cls.model_fields})


class _Credentials(NamedTuple):
    token: str
    versions_url: str
    parties: list[str]
    name: str

    @classmethod
    def of(cls, sent: Document) -> "_Credentials":
        token, url = protocol.checked_object(sent).get("token"), sent.get("url")
        if not (
            isinstance(token, str) and re.fullmatch(protocol.TOKEN_PATTERN, token) and is_url(url)
        ):
            raise OcpiError("The credentials need a token and a url.")
        roles = [each for each in protocol.objects_in(sent, "roles") if each.get("role") == "CPO"]
        parties = sorted(set(filter(None, map(protocol.party_in, roles))))
        if not 0 < len(parties) <= MAX_PARTIES:
            raise OcpiError(
                f"The credentials must name 1 to {MAX_PARTIES} parties in the role CPO."
            )
        details = roles[0].get("business_details")
        name = details.get("name") if isinstance(details, dict) else None
        return cls(token, str(url), parties, str(name or parties[0])[:100])


class Partners:
    """The use cases for partners."""

    def __init__(self, engine: Engine, settings: Settings) -> None:
        self._engine = engine
        self._settings = settings

    def add(self, request: PartnerRequest) -> Partner:
        """Register with an operator, or without `versions_url`, wait for it to register with us."""
        url, ours = request.versions_url, new_token()
        protocol.our_url(self._settings, "")
        if url is None and len(request.token) < _MIN_INVITATION_LENGTH:
            detail = f"A token of yours needs {_MIN_INVITATION_LENGTH} characters or more."
            raise InvalidInputError(detail, pointer="/token")
        if url is None:
            return Partner.of(self._insert("invited", request.token, request))
        partner = self._insert("registering", ours, request)
        try:
            return self._shake_hands("POST", partner, url, request.token, ours)
        except VoltwayError:
            with transaction(self._engine) as connection:
                partners.delete_partner(connection, partner.id)
            raise

    def renew(self, partner_id: str) -> Partner:
        """Exchange both tokens for new ones, and read the partner's endpoints again."""
        ours = new_token()
        with transaction(self._engine) as connection:
            partners.lock_partners(connection)
            partner = _connected(connection, partner_id)
            # If the answer is lost, we cannot know which of the two the partner uses.
            digests = [*partner.digests[:1], *partner.digests[1:][-1:], digest(ours)]
            partners.update_partner(connection, partner.id, digests=digests)
        return self._shake_hands(
            "PUT", partner, partner.versions_url or "", partner.token or "", ours
        )

    def pull_now(self, partner_id: str) -> Partner:
        """Have the job worker pull all of a partner's Locations and Tariffs."""
        with transaction(self._engine) as connection:
            partner = _connected(connection, partner_id)
            partners.update_partner(connection, partner.id, pull_due_s=0, pulled_all_s=None)
        return Partner.of(partner)

    def read(self, partner_id: str) -> Partner:
        with transaction(self._engine) as connection:
            return Partner.of(_existing(connection, partner_id))

    def page(self, *, limit: int, cursor: str | None = None) -> Page[Partner]:
        row, after = partners.partners.c, number_in(cursor) or 0
        with transaction(self._engine) as connection:
            found = partners.read_partners(connection, row.number > after, row.status != "leaving")
        return page_of([(str(each.number), Partner.of(each)) for each in found], limit)

    def remove(self, partner_id: str) -> None:
        """Shut a partner out at once. A job then cancels its holds, and tells it."""
        with transaction(self._engine) as connection:
            partners.lock_partners(connection)
            _shut_out(connection, _existing(connection, partner_id).id)

    def caller(self, authorization: str) -> tuple[StoredPartner, str]:
        """Return the partner whose token is in an Authorization header, and that token."""
        tokens = protocol.tokens_in(authorization)
        with transaction(self._engine) as connection:
            partner = partners.holder_of(connection, list(tokens))
        if partner is None:
            raise OcpiError("The token is missing or unknown.", protocol.CLIENT_ERROR, 401)
        return partner, next(tokens[each] for each in partner.digests if each in tokens)

    def accept(self, partner: StoredPartner, sent: Document) -> Document:
        """Answer the credentials with which a partner registers or renews, with our own."""
        theirs, ours = _Credentials.of(sent), new_token()
        try:
            with Outbound(self._settings) as outbound:
                client = Client(outbound, theirs.token, encoded=partner.encode_token)
                endpoints = client.endpoints(theirs.versions_url)
        except OutboundError as error:
            code = error.code if isinstance(error, PartnerError) else None
            is_exact = code in (protocol.UNSUPPORTED_VERSION, protocol.MISSING_ENDPOINTS)
            raise OcpiError(
                str(error), code if code and is_exact else protocol.UNUSABLE_API
            ) from None
        self._connect(partner, theirs, endpoints, ours, lambda now: now.digests == partner.digests)
        return our_credentials(self._settings, ours)

    def let_go(self, partner: StoredPartner) -> None:
        """Shut out a partner that has ended the connection, and whose token no longer works."""
        with transaction(self._engine) as connection:
            partners.lock_partners(connection)
            _shut_out(connection, partner.id)
            partners.update_partner(connection, partner.id, token=None, endpoints={})

    def _insert(self, status: str, token: str, request: PartnerRequest) -> StoredPartner:
        with transaction(self._engine) as connection:
            known = [
                each for each in partners.lock_partners(connection) if each.status != "leaving"
            ]
            if len(known) >= MAX_PARTNERS:
                raise ConflictError(f"There are {MAX_PARTNERS} partners already. Delete one first.")
            if any(digest(token) in each.digests for each in known):
                raise ConflictError("Another partner has been invited with this token.")
            return partners.insert_partner(
                connection,
                status=status,
                digests=[digest(token)],
                encode_token=request.encode_token,
            )

    def _shake_hands(
        self, method: str, partner: StoredPartner, url: str, token: str, ours: str
    ) -> Partner:
        """Send our credentials. `ours` must be committed, as the partner calls us with it."""
        try:
            with Outbound(self._settings) as outbound:
                client = Client(outbound, token, encoded=partner.encode_token)
                endpoints = client.endpoints(url)
                sent = our_credentials(self._settings, ours)
                theirs = _Credentials.of(
                    client.call(method, endpoints["credentials"], sent).document
                )
            theirs = theirs._replace(versions_url=url)
            self._connect(partner, theirs, endpoints, ours, lambda now: digest(ours) in now.digests)
        except (OutboundError, OcpiError) as error:
            detail = f"The handshake failed. {error}"
            if method == "PUT":
                raise ConflictError(detail) from None
            raise InvalidInputError(detail, pointer="/versions_url") from None
        return self.read(str(partner.id))

    def _connect(
        self,
        partner: StoredPartner,
        theirs: _Credentials,
        endpoints: dict[str, str],
        ours: str,
        is_current: Callable[[StoredPartner], bool],
    ) -> None:
        with transaction(self._engine) as connection:
            known = {each.id: each for each in partners.lock_partners(connection)}
            if (now := known.pop(partner.id, None)) is None or not is_current(now):
                raise OcpiError("The partner was changed or removed meanwhile.")
            if taken := {p for each in known.values() for p in each.parties} & {*theirs.parties}:
                raise OcpiError(f"The party {min(taken)} belongs to another partner.")
            values = theirs._asdict() | {"endpoints": endpoints, "digests": [digest(ours)]}
            partners.update_partner(
                connection, partner.id, status="connected", pull_due_s=0, **values
            )


def _shut_out(connection: Connection, partner_id: UUID) -> None:
    values = {"status": "leaving", "digests": [], "parties": [], "pull_due_s": 0}
    partners.update_partner(connection, partner_id, **values)
    evses.forget_evses(connection, partner_id)


def _existing(connection: Connection, partner_id: str) -> StoredPartner:
    partner = partners.read_partner(connection, parse_id("roaming partner", partner_id))
    if partner is None or partner.status == "leaving":
        raise no_such("roaming partner", partner_id)
    return partner


def _connected(connection: Connection, partner_id: str) -> StoredPartner:
    if (partner := _existing(connection, partner_id)).status != "connected":
        raise ConflictError("This partner has not registered yet.")
    return partner
