import asyncio

import pytest

from streamer.server.streams.queue import JobQueue


@pytest.mark.parametrize("fails", [False, True])
def test_held_jobs_run_at_once_and_one_that_must_wait_keeps_its_place(fails):
    async def scenario():
        done, rested, awaited = [], asyncio.Event(), asyncio.get_running_loop().create_future()
        queue = JobQueue(asyncio.Lock(), rested.set)

        async def job(name):
            try:
                done.append(await awaited if name == "slow" else name)
            except OSError:
                done.append("slow")

        assert queue.hold()
        for name in ("quick", "slow", "last"):
            queue.put(lambda name=name: job(name))
        queue.run_held()
        assert (done, queue.hold()) == (["quick"], False)
        queue.put(lambda: job("urgent"), first=True)
        await asyncio.sleep(0)
        awaited.set_exception(OSError()) if fails else awaited.set_result("slow")
        await rested.wait()
        assert (done, queue.backlog) == (["quick", "slow", "urgent", "last"], 0)

    asyncio.run(scenario())
