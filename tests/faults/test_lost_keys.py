"""Redis may evict any one key and keep the others."""

from redis import Redis

from app.planning.prices import Coefficients, PoolPrice
from app.service.access.rate_limit import RateLimit
from app.service.state.posteriors import LivePosteriors
from app.stations.station import Station
from app.storage import report_log
from app.storage.database import transaction
from app.storage.prices import write_prices
from app.storage.report_log import START
from app.storage.statistics_store import StatisticsStore
from tests.faults.line_server import learned, line_server, observe
from tests.support.line_world import station
from tests.support.waiting import eventually

MID = Station(id="mid", **station())
PRICED = Coefficients(pools=(PoolPrice(station_id="mid", pool="ccs2-50kw", by_level=(2.5,)),))


def test_each_key_deleted_in_turn_comes_back(settings, redis, caplog):
    redis.command("FLUSHALL")
    with line_server(settings) as client, Redis.from_url(redis.url()) as store:
        voltway = client.app.state.voltway
        with transaction(voltway.engine) as connection:
            write_prices(connection, PRICED)
        limit = RateLimit(voltway.redis, 100, clock=lambda: 0)
        limit.take("van")
        limit.share()
        observe(client).raise_for_status()
        eventually(lambda: store.dbsize() == 4)  # two of statistics, the prices and the counts

        for turn, key in enumerate(keys := sorted(store.keys()), start=2):
            store.delete(key)
            limit.take("van")
            limit.share()
            restarted = LivePosteriors(voltway.engine, voltway.redis)
            restarted.refresh()
            eventually(lambda: sorted(store.keys()) == keys, patience_s=30)

            assert restarted.of_station(MID).observations == turn - 1, key
            assert store.hgetall("voltway:requests:v1:0") == {b"van": b"%d" % turn}, key
            observe(client, f"after-{turn}").raise_for_status()
            assert learned(client) == turn, key
    assert caplog.text.count("Redis has lost a part of what was learned") == 2


def test_loss_between_two_reads_is_not_taken_for_nothing_learned(settings, redis):
    with line_server(settings) as client:
        observe(client).raise_for_status()
        voltway = client.app.state.voltway
        with transaction(voltway.engine) as connection:
            store = StatisticsStore(voltway.redis, identity := report_log.identity(connection))
    changes = store.changes_since(START)
    redis.command("DEL", *redis.command("KEYS", f"*{identity}*:changed"))

    assert not any(changes) and changes.until == START
    assert store.export(lambda page: None) == START  # so no checkpoint is written
