import asyncio

from netzbill.runtime.waiting_line import MAX_WAITING, WaitingLine


class Handler:
    """Keeps each batch in hand until it is told to finish."""

    def __init__(self, line, batch_size):
        self.taken, self.may_finish = asyncio.Queue(), asyncio.Semaphore(0)
        self.serving = asyncio.create_task(line.serve(self.handle, batch_size))

    async def handle(self, batch):
        self.taken.put_nowait(batch)
        await self.may_finish.acquire()

    async def next_batch(self):
        self.may_finish.release()
        return await self.taken.get()


async def is_blocked(task):
    for _ in range(20):
        await asyncio.sleep(0)
    return not task.done()


def run(scenario):
    asyncio.run(asyncio.wait_for(scenario(WaitingLine()), 60))


def test_fetches_leave_in_order_as_batches_of_at_most_the_size():
    async def scenario(line):
        handler = Handler(line, 3)
        await line.add([1])
        assert await handler.taken.get() == [1]
        for fetched in ([2, 3], [], [4, 5]):
            await line.add(fetched)
        assert [await handler.next_batch(), await handler.next_batch()] == [[2, 3, 4], [5]]

    run(scenario)


def test_a_full_line_holds_the_fetcher_back_until_there_is_room():
    async def scenario(line):
        handler = Handler(line, 10)
        adding = asyncio.create_task(line.add(range(MAX_WAITING + 10)))
        await handler.taken.get()
        assert await is_blocked(adding)
        await handler.next_batch()
        await adding

    run(scenario)


def test_a_rebalance_drops_what_waits_and_awaits_the_batch_in_hand():
    async def scenario(line):
        handler = Handler(line, 2)
        adding = asyncio.create_task(line.add(range(2 * MAX_WAITING)))
        assert await handler.taken.get() == [0, 1]
        clearing = asyncio.create_task(line.clear())
        assert await is_blocked(clearing)
        handler.may_finish.release()
        await asyncio.gather(clearing, adding)
        await line.add(["fetched again"])
        assert await handler.taken.get() == ["fetched again"]

    run(scenario)
