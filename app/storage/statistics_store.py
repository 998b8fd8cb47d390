"""Stores the sufficient statistics in Redis, with the cursor of the last report included."""

import json
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any
from uuid import uuid4

from redis import Redis, WatchError

from app.learning.sufficient_statistics import Statistics, Subject
from app.storage.redis_pools import namespace
from app.storage.report_log import START, Cursor

# Raise this when a statistic changes its meaning: the new keys start empty, and fill from the log.
FORMAT_VERSION = 1

_CURSOR_FIELD, _BUILD_FIELD = "cursor", "build"
_SUBJECTS_AT_ONCE = 2_000
_SUBJECTS_IN_MEMORY = 20_000
# More subjects than one batch can change. Scores stay exact for two billion reports.
_SCORES_PER_POSITION = 2**22

# Redis may evict either key alone. Both hold the same subjects, and the hash two fields more.
_CHECK = """
local fields, subjects = redis.call('HLEN', KEYS[1]), redis.call('ZCARD', KEYS[2])
local whole = fields == subjects + 2 or fields + subjects == 0
"""
# The cursor, and how many keys were dropped because their partner was lost.
_READ_CURSOR = f"""{_CHECK}
local dropped = whole and 0 or redis.call('UNLINK', KEYS[1], KEYS[2])
return {{redis.call('HGET', KEYS[1], ARGV[1]), dropped}}
"""
# A script reads the cursor and a page of statistics at one instant. One string of JSON is much
# cheaper for the client to take in than thousands of short ones.
_READ_PAGE = f"""{_CHECK}
if not whole then return {{false, false, ARGV[3], '[]'}} end
local head = redis.call('HMGET', KEYS[1], ARGV[1], ARGV[2])
local page = redis.call(
    'ZRANGEBYSCORE', KEYS[2], '(' .. ARGV[3], '+inf', 'LIMIT', 0, ARGV[4])
if #page == 0 then return {{head[1], head[2], ARGV[3], '[]'}} end
local rows = redis.call('HMGET', KEYS[1], unpack(page))
for row, subject in ipairs(page) do
    rows[row] = '[' .. subject .. ',' .. (rows[row] or 'null') .. ']'
end
local last = redis.call('ZSCORE', KEYS[2], page[#page])
return {{head[1], head[2], last, '[' .. table.concat(rows, ',') .. ']'}}
"""
# The same for a checkpoint, as lines of a subject, its score and its statistics, with tabs between.
_EXPORT_PAGE = f"""{_CHECK}
if not whole then return {{false, false, ARGV[3], 0, ''}} end
local head = redis.call('HMGET', KEYS[1], ARGV[1], ARGV[2])
local page = redis.call(
    'ZRANGEBYSCORE', KEYS[2], '(' .. ARGV[3], '+inf', 'WITHSCORES', 'LIMIT', 0, ARGV[4])
local lines = {{}}
for row = 1, #page, 2 do
    local stats = redis.call('HGET', KEYS[1], page[row]) or '{{}}'
    lines[#lines + 1] = page[row] .. '\\t' .. page[row + 1] .. '\\t' .. stats .. '\\n'
end
return {{head[1], head[2], page[#page] or ARGV[3], #lines, table.concat(lines)}}
"""
# The cursor, and the statistics of the subjects that are given one a line.
_READ_SUBJECTS = """
local rows = {}
for subject in string.gmatch(ARGV[2], '[^\\n]+') do
    rows[#rows + 1] = redis.call('HGET', KEYS[1], subject) or '{}'
end
return {redis.call('HGET', KEYS[1], ARGV[1]), '[' .. table.concat(rows, ',') .. ']'}
"""
_WRITE_PAGE = """
local fields, scores = {}, {}
for subject, score, stats in string.gmatch(ARGV[1], '([^\\t]+)\\t([^\\t]+)\\t([^\\n]+)\\n') do
    fields[#fields + 1], fields[#fields + 2] = subject, stats
    scores[#scores + 1], scores[#scores + 2] = score, subject
end
redis.call('HSET', KEYS[1], unpack(fields))
redis.call('ZADD', KEYS[2], unpack(scores))
"""
_IMPORT_PAGE = f"""{_WRITE_PAGE}
redis.call('EXPIRE', KEYS[1], ARGV[2])
redis.call('EXPIRE', KEYS[2], ARGV[2])
return redis.call('HINCRBY', KEYS[1], 'pages', 1)
"""
# The drafts take the place of the statistics, unless a part is lost or those are already further.
_ADOPT = """
local cursor = redis.call('HGET', KEYS[3], ARGV[1])
local whole = redis.call('HGET', KEYS[1], 'pages') == ARGV[5]
    and redis.call('HLEN', KEYS[1]) == redis.call('ZCARD', KEYS[2]) + 1
if whole and (not cursor or cjson.decode(cursor)[1] < cjson.decode(ARGV[2])[1]) then
    redis.call('HDEL', KEYS[1], 'pages')
    redis.call('HSET', KEYS[1], ARGV[1], ARGV[2], ARGV[3], ARGV[4])
    redis.call('UNLINK', KEYS[3], KEYS[4])
    for draft = 1, 2 do
        redis.call('PERSIST', KEYS[draft])
        redis.call('RENAME', KEYS[draft], KEYS[draft + 2])
    end
end
redis.call('UNLINK', KEYS[1], KEYS[2])
"""
_DRAFT_LIFE_S = 600

logger = logging.getLogger(__name__)


class StatisticsChanges:
    """Yields the totals of every subject observed after `since`, some thousands at a time.

    A subject that changes after its page was read moves to the end and comes again. So the last
    totals of each are those at `until`, which is set once all have been read. It stays None if the
    store was emptied midway, or is behind `since` because it is being rebuilt.
    """

    def __init__(self, redis: Any, keys: tuple[str, str], since: Cursor) -> None:
        self._redis, self._keys, self.since = redis, keys, since
        self.until: Cursor | None = None

    def __iter__(self) -> Iterator[dict[Subject, Statistics]]:
        score, builds = (self.since.position + 1) * _SCORES_PER_POSITION - 1, set()
        statistics: dict[Subject, Statistics] = {}
        while True:
            cursor, build, score, page = self._redis.eval(
                _READ_PAGE, 2, *self._keys, _CURSOR_FIELD, _BUILD_FIELD, score, _SUBJECTS_AT_ONCE
            )
            builds.add(build)
            rows = json.loads(page)
            statistics.update((Subject(*subject), stats) for subject, stats in rows if stats)
            if len(rows) < _SUBJECTS_AT_ONCE:
                break
            if len(statistics) >= _SUBJECTS_IN_MEMORY:
                yield statistics
                statistics = {}
        yield statistics
        if len(builds) == 1 and _cursor(cursor).position >= self.since.position:
            self.until = _cursor(cursor)


class StatisticsStore:
    """The sufficient statistics of one report log, by subject.

    One hash holds both the cursor and the statistics, so that neither outlives the other. A sorted
    set orders the subjects by when they last changed, each with a score of its own.
    """

    def __init__(self, redis: Redis, log_identity: str) -> None:
        self._redis: Any = redis
        prefix = f"{namespace(redis)}:{log_identity}:learned:v{FORMAT_VERSION}"
        self._statistics_key = f"{prefix}:tallies"
        self._keys = self._statistics_key, f"{prefix}:changed"

    def cursor(self) -> Cursor:
        """Return the cursor of the last report that the statistics include.

        If one of the two keys is lost, the other is dropped too, and the result is START.
        """
        cursor, dropped = self._redis.eval(_READ_CURSOR, 2, *self._keys, _CURSOR_FIELD)
        if dropped:
            logger.warning("Redis has lost a part of what was learned, so it is being rebuilt.")
        return _cursor(cursor)

    def add(
        self, statistics: Mapping[Subject, Statistics], *, since: Cursor, until: Cursor
    ) -> None:
        """Add the reports between two cursors, or nothing if the store is no longer at `since`."""
        subjects = list(statistics.items())
        with suppress(WatchError), self._redis.pipeline() as pipeline:
            pipeline.watch(*self._keys)
            pipeline.multi()
            for first in range(0, len(subjects) or 1, _SUBJECTS_AT_ONCE):
                page = {json.dumps(s): t for s, t in subjects[first : first + _SUBJECTS_AT_ONCE]}
                cursor, stored = self._redis.eval(
                    _READ_SUBJECTS, 1, self._statistics_key, _CURSOR_FIELD, "\n".join(page)
                )
                if _cursor(cursor) != since:
                    return
                if page:
                    totals = zip(page, map(_total, json.loads(stored), page.values()), strict=True)
                    scored = enumerate(totals, until.position * _SCORES_PER_POSITION + first)
                    lines = (f"{subject}\t{score}\t{total}\n" for score, (subject, total) in scored)
                    pipeline.eval(_WRITE_PAGE, 2, *self._keys, "".join(lines))
            pipeline.hset(self._statistics_key, _CURSOR_FIELD, json.dumps(until))
            pipeline.hsetnx(self._statistics_key, _BUILD_FIELD, uuid4().hex)
            pipeline.execute()

    def changes_since(self, since: Cursor) -> StatisticsChanges:
        """Return the totals that changed after `since`, which are read as they are asked for."""
        return StatisticsChanges(self._redis, self._keys, since)

    def export(self, write: Callable[[bytes], object]) -> Cursor:
        """Write all statistics in pages, and return their cursor, or START if they were emptied.

        As in `StatisticsChanges`, a subject may come again in a later page, which then counts.
        """
        keys, fields = self._keys, (_CURSOR_FIELD, _BUILD_FIELD)
        score, builds, count = -1, set(), _SUBJECTS_AT_ONCE
        while count == _SUBJECTS_AT_ONCE:
            cursor, build, score, count, page = self._redis.eval(
                _EXPORT_PAGE, len(keys), *keys, *fields, score, _SUBJECTS_AT_ONCE
            )
            builds.add(build)
            if count:
                write(page)
        return _cursor(cursor) if len(builds) == 1 else START

    def adopt(self, pages: Iterable[bytes], cursor: Cursor) -> None:
        """Replace the statistics in one step by exported ones, if those are further in the log."""
        keys, build, count = self._keys, uuid4().hex, 0
        drafts = [f"{key}:{build}" for key in keys]
        for page in pages:
            self._redis.eval(_IMPORT_PAGE, len(drafts), *drafts, page, _DRAFT_LIFE_S)
            count += 1
        head = _CURSOR_FIELD, json.dumps(cursor), _BUILD_FIELD, build
        self._redis.eval(_ADOPT, 4, *drafts, *keys, *head, count)

    def clear(self) -> None:
        self._redis.delete(*self._keys)


def _cursor(stored: bytes | None) -> Cursor:
    return Cursor(*json.loads(stored)) if stored else START


def _total(stored: Statistics, more: Statistics) -> str:
    total = {**stored, **{name: stored.get(name, 0) + value for name, value in more.items()}}
    return json.dumps(total)
