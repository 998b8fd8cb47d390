"""Runs each partner's job, which pulls its lists or takes leave of it. A pull removes nothing."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from uuid import UUID

from sqlalchemy import Engine

from app.service.outbound import Outbound, OutboundError
from app.service.roaming.client import PAGE_SIZE, Client
from app.service.roaming.intake import Intake
from app.service.roaming.protocol import RECEIVED_MODULES, OcpiError
from app.settings import Settings
from app.storage.database import transaction
from app.storage.queue import JobKind, enqueue
from app.storage.roaming import evses, holds, objects, partners
from app.storage.roaming.objects import Module
from app.storage.roaming.partners import StoredPartner

_JOB = "attend_partner"
_DAY_S = 86_400
_OVERLAP_S = 300  # for clocks that differ, and changes that commit late
_LEAVE_AGAIN_S = 2

logger = logging.getLogger(__name__)


class Pulls:
    """Queues and does the partners' jobs."""

    def __init__(
        self, engine: Engine, settings: Settings, intake: Intake, clock: Callable[[], float]
    ) -> None:
        self._engine = engine
        self._settings = settings
        self._intake = intake
        self._clock = clock

    def job_kind(self) -> JobKind:
        return JobKind(_JOB, self.attend, lane="calls", retry_waits_s=(5,))

    def queue_due(self) -> None:
        now_s = self._clock()
        with transaction(self._engine) as connection:
            due = partners.claim_due_partners(
                connection, now_s, now_s + self._settings.roaming_pull_s
            )
            for partner_id in map(str, due):
                enqueue(connection, _JOB, lane="calls", lock=partner_id, partner_id=partner_id)

    def attend(self, partner_id: str) -> None:
        with transaction(self._engine) as connection:
            partner = partners.read_partner(connection, UUID(partner_id))
        with Outbound(self._settings) as outbound:
            if partner and partner.status == "leaving":
                self._take_leave(Client.of(outbound, partner), partner)
            elif partner:
                self._pull(Client.of(outbound, partner), partner)

    def _pull(self, client: Client, partner: StoredPartner) -> None:
        """Pull what has changed, and once a day every Location and Tariff."""
        began_s, errors, skipped = self._clock(), [], 0
        wants_all = began_s - (partner.pulled_all_s or 0) > _DAY_S
        since_s = (partner.pulled_s or partner.created_at.timestamp() - _DAY_S) - _OVERLAP_S
        has_all = wants_all
        for module in (each for each in RECEIVED_MODULES if each in partner.endpoints):
            is_whole = wants_all and module in ("locations", "tariffs")
            try:
                skipped += self._pull_list(client, partner, module, None if is_whole else since_s)
            except (OutboundError, OcpiError) as error:
                errors.append(f"{module}: {error}")
                has_all &= not is_whole
        values: dict[str, object] = {"last_error": " ".join(errors) or None, "skipped": skipped}
        values |= {} if errors else {"pulled_s": began_s}
        values |= {"pulled_all_s": began_s} if has_all else {}
        if errors and not partner.last_error:
            logger.warning("Pulls from partner %s are failing: %s", str(partner.id), errors[0])
        with transaction(self._engine) as connection:
            before_s = began_s - _DAY_S * self._settings.retention_days
            objects.remove_old_objects(connection, partner.id, before_s)
            stored = objects.count_objects(connection, partner.id)
            partners.update_partner(connection, partner.id, stored=stored, **values)

    def _pull_list(
        self, client: Client, partner: StoredPartner, module: Module, since_s: float | None
    ) -> int:
        skipped = taken = 0
        for page in client.pages(partner.endpoints[module], since_s):
            for first in range(0, len(page), PAGE_SIZE):
                with transaction(self._engine) as connection:
                    now = partners.read_partner(connection, partner.id)
                if now is None or now.status != "connected":
                    return skipped
                part, now = (
                    page[first : first + PAGE_SIZE],
                    replace(now, stored=max(now.stored, taken)),
                )
                skipped += self._intake.take_page(now, module, part)
                taken += len(part)
        return skipped

    def _take_leave(self, client: Client, partner: StoredPartner) -> None:
        """Tell a partner that has been removed, once its holds are cancelled, and delete it."""
        with transaction(self._engine) as connection:
            if holds.has_open_holds(connection, partner.id):
                due_s = self._clock() + _LEAVE_AGAIN_S
                return partners.update_partner(connection, partner.id, pull_due_s=due_s)
        if url := partner.endpoints.get("credentials"):
            with suppress(OutboundError):
                client.call("DELETE", url)
        with transaction(self._engine) as connection:
            evses.forget_evses(connection, partner.id)  # which a last pull may have brought back
            return partners.delete_partner(connection, partner.id)
