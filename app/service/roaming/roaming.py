"""Wires the parts of roaming together."""

import time
from collections.abc import Callable

from sqlalchemy import Engine

from app.service.reports.reports import Reports
from app.service.roaming.charges import Charges
from app.service.roaming.commands import Commands
from app.service.roaming.intake import Intake
from app.service.roaming.merging import Merger
from app.service.roaming.partners import Partners
from app.service.roaming.pulls import Pulls
from app.settings import Settings
from app.storage.database import transaction
from app.storage.networks import NetworkStore
from app.storage.queue import JobKind
from app.storage.roaming.partners import any_partner

_REVIEW_EVERY_S = 1.0


class Roaming:
    """Holds the use cases of roaming, and does its background work."""

    def __init__(
        self,
        engine: Engine,
        settings: Settings,
        networks: NetworkStore,
        reports: Reports,
        clock: Callable[[], float],
    ) -> None:
        self._engine = engine
        self.partners = Partners(engine, settings)
        self.merger = Merger(engine, networks, clock)
        self.intake = Intake(engine, self.merger, Charges(engine, reports, clock), clock)
        self.pulls = Pulls(engine, settings, self.intake, clock)
        self.commands = Commands(engine, settings, clock)
        self._has_partners, self._review_at = False, 0.0

    def job_kinds(self) -> list[JobKind]:
        return [self.pulls.job_kind(), self.commands.job_kind()]

    def keep_up(self) -> None:
        """Look after the holds, and queue the pulls that are due. Call this often."""
        if time.monotonic() < self._review_at:
            return
        self._review_at = time.monotonic() + _REVIEW_EVERY_S
        with transaction(self._engine) as connection:
            self._has_partners = any_partner(connection)
        if self._has_partners:
            self.commands.review()
            self.pulls.queue_due()

    def merge_pushed(self) -> None:
        """Bring stations up to date with the Locations and Tariffs pushed. Call this often."""
        if self._has_partners:
            self.merger.merge_pushed()
