import asyncio

from app.api.middleware.give_way import GiveWay


def order_of_work(quote_ends):
    log = []

    async def main():
        quote_may_end = asyncio.Event()

        async def handle(scope, _receive, _send):
            if scope["path"] == "/v1/routes":
                await quote_may_end.wait()
            log.append(scope["path"])

        gate = GiveWay(handle)
        quote, batch = (
            asyncio.create_task(gate({"type": "http", "path": path}, None, None))
            for path in ("/v1/routes", "/v1/telemetry")
        )
        await (asyncio.sleep(0) if quote_ends else batch)
        quote_may_end.set()
        await asyncio.gather(quote, batch)

    asyncio.run(main())
    return log


def test_telemetry_waits_for_a_quote_but_not_for_ever():
    assert order_of_work(quote_ends=True) == ["/v1/routes", "/v1/telemetry"]
    assert order_of_work(quote_ends=False) == ["/v1/telemetry", "/v1/routes"]
