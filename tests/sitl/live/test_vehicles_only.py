"""What `sitl --vehicles-only` refuses. `test_field_guide.py` flies on it."""

import socket

import pytest
from click.testing import CliRunner

from hexswarm.errors import InputError
from hexswarm_sitl.commands.sitl import command
from live_rig import small_mission


def sitl(folder, *options):
    words = [small_mission(folder), *options]
    return CliRunner().invoke(command, list(map(str, words)), catch_exceptions=False)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--vehicles-only", "--speedup", 2], "takes no --speedup"),
        (["--vehicles-only", "--fault", "kill:any@5%"], "takes no --fault"),
        (["--vehicles-only", "--listen", "here"], "--listen"),
        (["--port", 5600], "are for --vehicles-only"),
    ],
)
def test_flags_that_would_do_nothing_are_refused(tmp_path, options, words):
    done = sitl(tmp_path, *options)
    assert done.exit_code == 2
    assert words in done.output


def test_it_listens_on_loopback_and_names_a_port_that_is_taken(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        with pytest.raises(InputError, match=f"127.0.0.1, port {port}: Address already in use"):
            sitl(tmp_path, "--vehicles-only", "--port", port)
