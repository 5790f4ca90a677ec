import contextlib
import socket
import sys

import pytest

from hexswarm_sitl.live.ports import LOOPBACK, reserved_port


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can hold a port for another")
def test_a_reserved_port_goes_only_to_the_server_that_names_it():
    with contextlib.ExitStack() as stack:
        reserved = {stack.enter_context(reserved_port()) for _ in range(100)}
        for port in [*reserved, *reserved]:  # it starts, dies and starts again
            socket.create_server((LOOPBACK, port)).close()
        given = set()
        for _ in range(3000):
            with socket.create_server((LOOPBACK, 0)) as other:
                given.add(other.getsockname()[1])
    assert len(reserved) == 100
    assert not reserved & given
