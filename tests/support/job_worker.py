"""A job worker in a thread of the test's own process."""

import asyncio
import threading
from contextlib import contextmanager, suppress

from app.storage.queue import work_on_queue


@contextmanager
def working(engine, kinds):
    stop = threading.Event()

    async def work():
        worker = asyncio.create_task(work_on_queue(engine, kinds))
        await asyncio.to_thread(stop.wait)
        worker.cancel()
        with suppress(asyncio.CancelledError):
            await worker

    thread = threading.Thread(target=asyncio.run, args=(work(),))
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
