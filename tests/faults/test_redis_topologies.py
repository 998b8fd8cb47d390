"""Redis Cluster and Sentinel, with real servers."""

from uuid import uuid4

import pytest
from redis import RedisError, SSLConnection

from app.errors import UnavailableError
from app.planning.prices import Coefficients
from app.storage.prices import PriceCopies
from app.storage.redis_pools import open_pool
from app.storage.report_log import Cursor
from app.storage.request_counts import add_requests
from app.storage.servers import connect
from app.storage.statistics_store import StatisticsStore
from app.storage.watched_redis import WatchedRedis
from tests.faults.line_server import book, degraded, learned, line_server, observe
from tests.support.outside_servers import (
    OutsideClusterNode,
    OutsideRedis,
    OutsideSentinel,
    free_port,
)
from tests.support.waiting import eventually

LAST_SLOT = 16_383


def is_in_step(replica):
    return replica.command("INFO", "replication").get("master_link_status") == "up"


def assert_learns(client, count):
    observe(client, f"report-{count}").raise_for_status()
    eventually(lambda: learned(client) == count and not degraded(client), patience_s=60)


def test_one_shard_cluster_learns_and_is_followed_through_a_failover(settings, tmp_path):
    with OutsideClusterNode(tmp_path / "a") as first, OutsideClusterNode(tmp_path / "b") as second:
        first.command("CLUSTER", "ADDSLOTSRANGE", 0, LAST_SLOT)
        second.meet(first)
        eventually(lambda: first.is_in_service() and second.is_in_service())
        second.command("CLUSTER", "REPLICATE", first.command("CLUSTER", "MYID"))
        with line_server(settings, redis_url=first.url()) as client:  # an ordinary URL
            assert_learns(client, 1)
            eventually(lambda: is_in_step(second))

            second.command("CLUSTER", "FAILOVER", "TAKEOVER")
            eventually(lambda: first.command("ROLE")[0] != b"master")

            assert_learns(client, 2)
            first.crash()  # the only node that the URL names
            assert_learns(client, 3)


def test_every_kind_of_key_goes_to_one_shard_of_several(tmp_path):
    with OutsideClusterNode(tmp_path / "a") as other, OutsideClusterNode(tmp_path / "b") as ours:
        slot = ours.command("CLUSTER", "KEYSLOT", "voltway")
        ours.command("CLUSTER", "ADDSLOTS", slot)
        other.command("CLUSTER", "ADDSLOTSRANGE", 0, slot - 1, slot + 1, LAST_SLOT)
        ours.meet(other)
        eventually(lambda: ours.is_in_service() and other.is_in_service())
        with WatchedRedis.at(f"redis+cluster://127.0.0.1:{free_port()},{other.address}") as redis:
            store, checkpointed = StatisticsStore(redis, "log"), Cursor(1, "digest")
            store.adopt([b'["station", "mid"]\t1\t{"count": 1}\n'], checkpointed)
            PriceCopies(redis).keep(uuid4(), Coefficients())

            assert add_requests(redis, 0, {"van": 2}, {"van": 0}) == {"van": 2}
            assert store.cursor() == checkpointed
        assert (ours.command("DBSIZE"), other.command("DBSIZE")) == (4, 0)


def test_sentinel_failover_loses_nothing(settings, tmp_path):
    with (
        OutsideRedis(tmp_path / "a") as primary,
        OutsideRedis(tmp_path / "b", f"replicaof 127.0.0.1 {primary.port}") as replica,
    ):
        eventually(lambda: is_in_step(replica))
        with OutsideSentinel(tmp_path / "sentinel", primary) as sentinel:
            url = f"redis+sentinel://127.0.0.1:{free_port()},{sentinel.address}/fleet/2"
            with line_server(settings, redis_url=url) as client:
                assert_learns(client, 1)

                primary.crash()

                assert book(client).status_code == 201
                assert_learns(client, 2)
                assert replica.command("INFO", "keyspace")["db2"]["keys"] == 2
                sentinel.crash()
                assert_learns(client, 3)


@pytest.mark.parametrize(
    "url",
    ["redis+cluster://:secret@{}", "redis+sentinel://:secret@{}/fleet?sentinel_password=secret"],
)
def test_start_goes_on_while_no_node_answers(settings, caplog, url):
    url = url.format(f"127.0.0.1:{free_port()}")
    with connect(settings.model_copy(update={"redis_url": url})) as servers:
        with pytest.raises(RedisError), WatchedRedis.at(servers.redis_url) as redis:
            redis.probe()
        assert redis.is_down
    assert "Cannot connect to Redis" in caplog.text and "secret" not in caplog.text


@pytest.mark.parametrize(
    "url",
    [
        "redis+sentinel://:secret@127.0.0.1:{}",
        "redis+sentinel://:secret@127.0.0.1:{}/fleet/first",
        "redis+cluster://:secret@127.0.0.1:{}/1",
        "redis+cluster://:secret@127.0.0.1:{},",
        "redis+ring://:secret@127.0.0.1:{}",
    ],
)
def test_bad_url_is_refused_with_the_right_form(settings, url):
    bad = settings.model_copy(update={"redis_url": url.format(free_port())})
    with pytest.raises(UnavailableError, match="HOST,HOST/NAME") as raised, connect(bad):
        pass
    assert "secret" not in raised.value.detail


def test_sentinels_and_their_primary_have_their_own_passwords_and_share_tls():
    pool = open_pool("rediss+sentinel://me:p%40ss@[::1],localhost:1/fleet?sentinel_password=other")
    first, second = (each.get_connection_kwargs() for each in pool.sentinel_manager.sentinels)

    assert (pool.connection_kwargs["username"], pool.connection_kwargs["password"]) == (
        "me",
        "p@ss",
    )
    assert (first["host"], first["port"], first["password"]) == ("::1", 26379, "other")
    assert (second["host"], second["port"]) == ("localhost", 1)
    assert issubclass(pool.connection_class, SSLConnection)
    assert pool.sentinel_manager.sentinels[0].connection_pool.connection_class is SSLConnection
