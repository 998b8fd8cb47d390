"""Defines the settings that an operator can change."""

import re
from pathlib import Path
from typing import Literal

from croniter import croniter
from platformdirs import user_data_path
from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

STATION_HALF_LIFE_DAYS = 30.0
_TILE_URL = re.compile(
    r"https?://(\{s\}\.)?[\w.-]+(:\d+)?/(?:[^\s{}]|\{(?:[rsxyz]|-y)\})+", re.ASCII
)
_PUBLIC_URL = re.compile(r"https?://([\w.-]+|\[[0-9a-fA-F:.]+\])(:\d+)?(/[\w.~/-]*)?", re.ASCII)
_PATH_PREFIX = re.compile(
    r"(?!/(v1|osrm|ocpi|console|docs|healthz|readyz|metrics)(/|$))(/[\w~-][\w.~-]*)*", re.A
)
_OUTBOUND_HOST = re.compile(r"([a-z0-9_.-]+|\[[0-9a-f:.]+\])(:[0-9]{1,5})?")


class Settings(BaseSettings):
    """Holds every setting. Each is read from `VOLTWAY_` followed by its name in capitals."""

    model_config = SettingsConfigDict(env_prefix="VOLTWAY_", env_ignore_empty=True)

    data_dir: Path = Field(default_factory=lambda: user_data_path("voltway"))
    # A server whose URL is unset is started embedded. URLs may hold passwords, so stay unprinted.
    database_url: str | None = Field(default=None, repr=False)
    redis_url: str | None = Field(default=None, repr=False)
    rate_limit_per_minute: int = Field(default=300_000, ge=0, le=10**9)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"
    currency: str = Field(default="EUR", pattern=r"^[A-Za-z]{3}$")
    default_per_kwh: float = Field(default=0.5, ge=0, le=1e9)
    swap_weight: float = Field(default=1, ge=0, le=100)
    wait_weight: float = Field(default=1, ge=0, le=100)
    max_exploration_s: float = Field(default=600, ge=0, le=86_400)
    station_half_life_days: float = Field(default=STATION_HALF_LIFE_DAYS, ge=7, le=36_500)
    max_detour_s: float = Field(default=3_600, ge=0, le=86_400)
    no_show_grace_s: float = Field(default=900, ge=1, le=30 * 86_400)
    hold_slack: float = Field(default=1, ge=0, le=10)
    vehicle_max_trips: int = Field(default=200, ge=1, le=10**6)
    vehicle_max_hold_s: float = Field(default=18_000, ge=60, le=10**9)
    max_plan_s: float = Field(default=10, gt=0, le=3_600)
    max_in_flight: int = Field(default=512, ge=1, le=100_000)
    max_queue_s: float = Field(default=20, ge=0, le=3_600)
    retention_days: float = Field(default=90, ge=1, le=36_500)
    path_prefix: str = Field(default="", max_length=200)
    keep_alive_s: int = Field(default=75, ge=1, le=86_400)
    drain_s: int = Field(default=0, ge=0, le=600)
    shutdown_grace_s: int = Field(default=150, ge=1, le=3_600)
    train_schedule: str = "0 3 * * *"
    outbound_hosts: str = Field(default="", max_length=10_000)
    public_url: str | None = Field(default=None, max_length=150)
    ocpi_country: str = Field(default="ZZ", pattern=r"^[A-Za-z]{2}$")
    ocpi_party: str = Field(default="VWY", pattern=r"^[A-Za-z0-9]{3}$")
    reserve_ahead_s: float = Field(default=900, ge=0, le=86_400)
    roaming_pull_s: float = Field(default=300, ge=1, le=86_400)
    osrm_origins: str = Field(default="", max_length=10_000)  # with commas between
    tile_url: str | None = Field(default=None, max_length=2_000, repr=False)
    tile_attribution: str | None = Field(default=None, max_length=500)

    @field_validator("tile_url")
    @classmethod
    def _tile_template(cls, url: str | None) -> str | None:
        if url and not (_TILE_URL.fullmatch(url) and all(p in url for p in ("{z}", "{x}", "y}"))):
            raise ValueError("must be a URL such as https://tiles.example.org/{z}/{x}/{y}.png")
        return url

    @field_validator("public_url")
    @classmethod
    def _base_url(cls, url: str | None) -> str | None:
        if url and not _PUBLIC_URL.fullmatch(url):
            raise ValueError("must be a URL such as https://voltway.example.org")
        return url and url.rstrip("/")

    @field_validator("outbound_hosts")
    @classmethod
    def _host_list(cls, listed: str) -> str:
        """Return the hosts in lower case, with only commas between them."""
        hosts = listed.lower().replace(",", " ").split()
        if not all(map(_OUTBOUND_HOST.fullmatch, hosts)):
            raise ValueError("must list hosts, such as dispatch.internal,10.0.0.7:8080,[::1]")
        return ",".join(hosts)

    @field_validator("path_prefix")
    @classmethod
    def _plain_path(cls, prefix: str) -> str:
        if not _PATH_PREFIX.fullmatch(prefix := prefix.rstrip("/")):
            raise ValueError("must be a path such as /routing, and not one of Voltway's own")
        return prefix

    @field_validator("data_dir")
    @classmethod
    def _absolute(cls, folder: Path) -> Path:
        """Make the path absolute, so that child processes find it from any working directory."""
        return folder.expanduser().absolute()

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _in_any_case(cls, word: object) -> object:
        return word.lower() if isinstance(word, str) else word

    @field_validator("train_schedule")
    @classmethod
    def _cron_or_off(cls, schedule: str) -> str:
        if schedule.strip().lower() == "off":
            return "off"
        try:
            croniter(schedule).get_next()  # also refuses a date that never comes
        except ValueError:
            raise ValueError("must be a cron expression, such as '0 3 * * *', or off") from None
        return schedule
