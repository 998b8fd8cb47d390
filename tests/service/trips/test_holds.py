from functools import partial

import numpy as np

from app.planning.slots import Need, PoolTime
from app.service.trips.holds import best_window
from app.stations.timeline import Timelines, earliest_start


def pool_time(size, holds):
    timelines = Timelines.empty(np.array([size], np.int32)).replace({0: holds})
    return PoolTime(timelines, 0, partial(earliest_start, timelines, 0))


def test_a_hold_moves_only_into_free_time_and_is_never_worse_for_a_vehicle_that_it_covered():
    random, moved = np.random.default_rng(0), 0

    def need():
        return Need(*random.integers((0, 300, 0), (6_000, 900, 300)).astype(float).tolist())

    for _ in range(300):
        size, windows = int(random.integers(1, 4)), []
        for _ in range(8 * size):
            pool = pool_time(size, [(each.starts_s, each.ends_s) for each in windows])
            windows.append(pool.window(need(), insists=False))
        held = windows.pop(random.integers(len(windows)))
        others = [(each.starts_s, each.ends_s) for each in windows]
        now = need()._replace(ready_s=held.starts_s + float(random.integers(-600, 600)))
        window = best_window(pool_time(size, others), held, now, 300.0)
        instants = [window.starts_s, *(s for s, _ in others if window.starts_s < s < window.ends_s)]
        assert all(sum(s <= at < e for s, e in others) < size for at in instants)
        if now.ready_s <= held.arrive_by_s:
            assert window.starts_s <= max(now.ready_s, held.starts_s)
        moved += window != held
    assert moved > 100
