"""Counts in Redis the requests that each API key makes per minute, across all workers."""

import json
from collections.abc import Mapping
from typing import Any

from redis import Redis

from app.storage.redis_pools import namespace

# Longer than the minute itself, for workers whose clocks differ a little.
_KEPT_S = 120

_ADD = """
local totals = {}
for row, entry in ipairs(cjson.decode(ARGV[1])) do
    local key_id, new, known = unpack(entry)
    local lost = math.max(known - (redis.call('HGET', KEYS[1], key_id) or 0), 0)
    totals[row] = redis.call('HINCRBY', KEYS[1], key_id, new + lost)
end
redis.call('EXPIRE', KEYS[1], ARGV[2])
return totals
"""


def add_requests(
    redis: Redis, minute: int, counts: Mapping[str, int], known: Mapping[str, int]
) -> dict[str, int]:
    """Add to the counts of these keys, by id, and return their totals.

    `known` holds the totals that the caller saw before, which are put back if Redis has lost them.
    """
    name = f"{namespace(redis)}:requests:v1:{minute}"
    entries = [(key_id, count, known[key_id]) for key_id, count in counts.items()]
    totals: Any = redis.eval(_ADD, 1, name, json.dumps(entries), _KEPT_S)
    return dict(zip(counts, totals, strict=True))
