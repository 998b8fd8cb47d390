import pytest
from standardwebhooks import WebhookVerificationError

from app.service.events import delivery
from app.service.events.delivery import Deliveries
from app.service.events.webhooks import MAX_WEBHOOKS
from app.service.outbound import OutboundError
from app.service.training.jobs import job_kinds
from app.settings import Settings
from app.storage.database import transaction
from tests.support.http import problem
from tests.support.job_worker import working
from tests.support.receiver import accept, fail, hang, receiving
from tests.support.waiting import eventually


def register(client, receiver, **fields):
    answer = client.post("/v1/webhooks", json={"url": receiver.url, **fields})
    assert answer.status_code == 201, answer.text
    return answer.json()


def listed(client):
    return client.get("/v1/webhooks").json()["items"]


def numbers(receiver):
    return [event["data"]["n"] for event in receiver.events()]


def sql(engine, statement):
    with transaction(engine) as connection:
        result = connection.exec_driver_sql(statement)
        return result.scalar() if result.returns_rows else None


def test_registering_is_checked_and_limited_and_shows_the_secret_once(line):
    with receiving() as receiver:
        for body, pointer in [
            ({"url": f"https://[::ffff:127.0.0.1]:{receiver.server_port}/"}, "/url"),
            ({"url": receiver.url + "\0"}, "/url"),
            ({"url": receiver.url, "types": ["trip.lost"]}, "/types/0"),
            ({"url": receiver.url, "types": []}, "/types"),
        ]:
            assert problem(line.post("/v1/webhooks", json=body), 422, "invalid_request") == [
                pointer
            ]
        made = [register(line, receiver) for _ in range(MAX_WEBHOOKS)]
        problem(line.post("/v1/webhooks", json={"url": receiver.url}), 409, "conflict")
    assert len({webhook.pop("secret") for webhook in made}) == MAX_WEBHOOKS
    assert line.delete(f"/v1/webhooks/{made[0]['id']}").status_code == 204
    for gone in (made[0]["id"], "nonsense"):
        problem(line.delete(f"/v1/webhooks/{gone}"), 404, "not_found")
    assert listed(line) == made[1:] and receiver.calls == []


def test_receivers_get_signed_events_in_order_while_another_hangs(
    line, engine, happen, monkeypatch
):
    monkeypatch.setattr(delivery, "_TIMEOUT_S", 120)
    happen("before")
    with receiving(hang) as dead, receiving(fail) as flaky, receiving() as choosy:
        _, secret = (register(line, each)["secret"] for each in (dead, flaky))
        register(line, choosy, types=["trip.off_route"])
        with working(engine, job_kinds(line.app.state.voltway)):
            happen(1, "é")
            happen(3, kind="trip.off_route")
            eventually(lambda: dead.calls and choosy.calls and listed(line)[1]["failing_since"], 60)
            assert listed(line)[1]["last_error"] == "The server answered with status 500."
            flaky.answer = accept
            eventually(lambda: sql(engine, "SELECT count(*) FROM procrastinate_jobs") == 1, 60)
    assert (numbers(dead), numbers(choosy)) == ([1], [3])
    *failed, one, two, three = flaky.verified(secret)
    assert [one, two, three] == line.get("/v1/events").json()["items"][1:]
    assert failed and all(attempt == one for attempt in failed)
    assert flaky.calls[0].headers["webhook-id"] == one["id"]
    assert listed(line)[1]["delivered_at"] and not listed(line)[1]["failing_since"]
    with pytest.raises(WebhookVerificationError):
        choosy.verified(secret)


def test_events_are_given_up_after_a_day_of_failures_and_not_before(line, engine, happen, settings):
    with receiving(fail) as receiver:
        webhook_id, deliver = register(line, receiver)["id"], Deliveries(engine, settings).deliver
        happen("old", "new")
        line.get("/v1/events")
        sql(engine, "UPDATE events SET at = at - interval '25 hours' WHERE position = 1")
        for _ in range(2):
            with pytest.raises(OutboundError):
                deliver(webhook_id)
        sql(engine, "UPDATE webhooks SET failing_since = now() - interval '25 hours'")
        deliver(webhook_id)
        with pytest.raises(OutboundError):
            deliver(webhook_id)
    assert numbers(receiver) == ["old", "old", "old", "new"]


def test_calls_end_once_the_host_is_unlisted_or_the_webhook_deleted(line, engine, happen, settings):
    def delete_it(handler):
        line.delete(f"/v1/webhooks/{webhook_id}")
        accept(handler)

    with receiving(delete_it) as receiver:
        webhook_id = register(line, receiver)["id"]
        happen(1, 2)
        line.get("/v1/events")
        with pytest.raises(OutboundError, match="VOLTWAY_OUTBOUND_HOSTS"):
            Deliveries(engine, Settings()).deliver(webhook_id)
        Deliveries(engine, settings).deliver(webhook_id)
    assert numbers(receiver) == [1]
