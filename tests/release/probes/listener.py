"""An outsider's listener, on the release's codec: `listener.py PORT`.

It prints the release's topics, and then a line for each message on one of them.
"""

import asyncio
import inspect
import json
import sys

import aiomqtt
import msgspec

from hexswarm.wire import topics
from hexswarm.wire.codec import Codec


def patterns():
    for name, value in vars(topics).items():
        if inspect.isfunction(value):
            yield value("+")
        elif name.isupper():
            yield value


async def listen(port):
    codec = Codec("swarm")
    async with aiomqtt.Client("127.0.0.1", port) as client:
        await client.subscribe([(codec.prefix + pattern, 0) for pattern in patterns()])
        print(json.dumps({"listening": [*patterns()]}), flush=True)
        async for heard in client.messages:
            pattern = next(each for each in patterns() if heard.topic.matches(codec.prefix + each))
            message = codec.decode(heard.topic.value.removeprefix(codec.prefix), heard.payload)
            print(msgspec.json.encode({"topic": pattern, "message": message}).decode(), flush=True)


if __name__ == "__main__":
    asyncio.run(listen(int(sys.argv[1])))
