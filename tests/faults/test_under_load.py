import json
import signal
import subprocess
import sys
from collections import Counter
from contextlib import ExitStack
from itertools import groupby

from tests.support.command import REPOSITORY
from tests.support.feed_follower import following
from tests.support.receiver import accept, hang, receiving
from tests.support.replicas import replica, running
from tests.support.waiting import eventually

LOAD_TEST = [sys.executable, REPOSITORY / "scripts" / "load" / "main.py", "--json", "--users=8"]
REPORTS_PER_PHASE = 40
# A replan leaves no count behind, so the database keeps one for the test, apart from the events.
NOTE_REPLANS = """
    CREATE TABLE replans (trip_id uuid);
    CREATE FUNCTION note_replan() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN INSERT INTO replans VALUES (NEW.id); RETURN NULL; END';
    CREATE TRIGGER note_replan AFTER UPDATE OF earlier_stops ON trips
    FOR EACH ROW EXECUTE FUNCTION note_replan()
"""
CAUSES = {
    "trip.completed": "SELECT id FROM trips WHERE status = 'completed'",
    "trip.replanned": "SELECT trip_id FROM replans",
    "reservation.cancelled": "SELECT trip_id FROM reservations WHERE status = 'cancelled'",
}


def test_two_replicas_lose_and_double_nothing_through_one_fault_after_another(
    settings, postgres, database, redis, tmp_path
):
    def count(rows):
        return postgres.sql(f"SELECT count(*) FROM {rows}", database)[0][0]

    def let_work_go_on():
        enough = count("reports") + REPORTS_PER_PHASE
        eventually(lambda: load.poll() is not None or count("reports") >= enough)

    def degraded(server):
        return server.ask("/readyz").raise_for_status().json()["degraded"]

    def kill_the_job_worker_during_a_call():
        receiver.answer = lambda handler: (job_worker.kill(), hang(handler))
        job_worker.wait(timeout=120)
        receiver.answer = accept
        # This stands for the half minute of silence after which its jobs are taken over.
        postgres.sql("UPDATE procrastinate_workers SET last_heartbeat = '2001-01-01'", database)

    log = tmp_path / "log"
    settings = settings.model_copy(update={"outbound_hosts": "127.0.0.1"})
    # All three start together on an empty database and an empty data folder.
    with (
        receiving() as receiver,
        replica(settings, log, workers=2) as first,
        replica(settings, log, workers=1) as second,
        running(settings, log, "worker") as job_worker,
        ExitStack() as later,
    ):
        assert not degraded(first) and not degraded(second)
        postgres.sql(NOTE_REPLANS, database)
        secret = first.ask("/v1/webhooks", {"url": receiver.url}).json()["secret"]
        follower = later.enter_context(following(first, second))
        command = [*LOAD_TEST, "--seconds=600", first.url, second.url]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as load:
            try:
                let_work_go_on()
                victim = first.workers()[0]
                victim.kill()
                eventually(lambda: len(set(first.workers()) - {victim}) == 2)
                first.ask_each_worker("/readyz")
                let_work_go_on()

                redis.command("FLUSHALL")
                let_work_go_on()
                with redis.stopped():
                    let_work_go_on()
                kill_the_job_worker_during_a_call()
                next_job_worker = later.enter_context(running(settings, log, "worker"))
                let_work_go_on()

                with postgres.stopped():
                    eventually(lambda: all("postgresql" in degraded(s) for s in (first, second)))
                let_work_go_on()
                let_work_go_on()
            finally:
                load.send_signal(signal.SIGINT)
            result = json.load(load.stdout)
        print(result)
        assert result["faults"] == [] and load.returncode == 0
        assert result["reports"] >= 7 * REPORTS_PER_PHASE and result["statuses"]["503"]
        assert set(result["statuses"]) <= {"0", "200", "201", "409", "422", "503"}
        assert count("trips") == result["bookings"] and count("reports") == result["reports"]

        eventually(lambda: not degraded(first) and not degraded(second))
        feed = follower.finish()
        for kind, query in CAUSES.items():
            causes = Counter(str(trip_id) for (trip_id,) in postgres.sql(query, database))
            assert causes and causes == Counter(e["trip_id"] for e in feed if e["type"] == kind)
        eventually(lambda: receiver.events()[-1] == feed[-1])
        sent = receiver.verified(secret)
        print(Counter(event["type"] for event in feed), f"in {len(sent)} calls")
        assert [event for event, _ in groupby(sent)] == feed and len(sent) > len(feed)

        second.ask("/v1/training-runs", {}).raise_for_status()
        eventually(lambda: count("training_runs WHERE status <> 'queued'"))
    assert first.process.returncode == second.process.returncode == next_job_worker.returncode == 0
    assert "Traceback" not in log.read_text(), log.read_text()
