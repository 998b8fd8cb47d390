"""Converts between seconds since the epoch and RFC 3339 times."""

from datetime import UTC, datetime


def instant(at_s: float) -> str:
    """Format seconds since the epoch as an RFC 3339 time in UTC, to the millisecond."""
    moment = datetime.fromtimestamp(round(at_s, 3), UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def epoch_s(written: str) -> float:
    """Parse an RFC 3339 time into seconds since the epoch."""
    return datetime.fromisoformat(written).timestamp()
