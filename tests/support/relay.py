"""A TCP relay on loopback in front of the test's own cluster, which can refuse or go silent."""

import asyncio
from contextlib import asynccontextmanager, suppress

from tests.support.databases import engine_for


class Relay:
    def __init__(self, target_port):
        self._target_port = target_port
        self._flowing = asyncio.Event()
        self._writers = []
        self._tasks = set()
        self.heal()

    def heal(self):
        self._refusing = False
        self._flowing.set()

    def hang(self):
        self._flowing.clear()

    def refuse(self):
        self._refusing = True
        self._flowing.set()
        while self._writers:
            self._writers.pop().close()

    async def _pump(self, reader, writer):
        with suppress(ConnectionError):
            while data := await reader.read(65536):
                await self._flowing.wait()
                writer.write(data)
        writer.close()

    async def _serve(self, reader, writer):
        if self._refusing:
            writer.close()
            return
        self._tasks.add(asyncio.current_task())
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._target_port)
        self._writers += [writer, far_writer]
        await asyncio.gather(self._pump(reader, far_writer), self._pump(far_reader, writer))


@asynccontextmanager
async def relayed(database):
    """Yields the relay, whose `engine` reaches the database through it."""
    relay = Relay(database.cluster.port)
    server = await asyncio.start_server(relay._serve, "127.0.0.1", 0)
    port = server.sockets[0].getsockname()[1]
    # Piccolo blocks on a first connection as it makes an engine, which this loop could not relay.
    relay.engine = engine_for(database.url)
    relay.engine.config["dsn"] = database.url.replace(f":{database.cluster.port}/", f":{port}/")
    try:
        yield relay
    finally:
        relay.refuse()
        server.close()
        await asyncio.gather(*relay._tasks)
