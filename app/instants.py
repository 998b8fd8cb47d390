"""Converts between seconds since the epoch and RFC 3339 times."""

from datetime import UTC, datetime


def moment(at_s: float) -> datetime:
    """Convert seconds since the epoch to a time in UTC, to the ledger's whole millisecond."""
    return datetime.fromtimestamp(round(at_s, 3), UTC)


def instant(at_s: float) -> str:
    """Format seconds since the epoch as an RFC 3339 time in UTC, to the millisecond."""
    return moment(at_s).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def epoch_s(written: str) -> float:
    """Parse an RFC 3339 time into seconds since the epoch."""
    return datetime.fromisoformat(written).timestamp()
