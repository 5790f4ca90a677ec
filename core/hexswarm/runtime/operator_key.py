"""The key that signs what drones pass on by radio. The coordinator and `ctl` share its file."""

import logging
import os
import secrets
import tempfile
from pathlib import Path

import click

log = logging.getLogger(__name__)

KEY_VARIABLE = "HEXSWARM_KEY_FILE"


def key_path() -> Path:
    return Path(os.environ.get(KEY_VARIABLE) or Path(click.get_app_dir("hexswarm"), "operator.key"))


def read_key() -> str:
    """Empty if there is none."""
    try:
        return key_path().read_bytes().strip().hex()
    except OSError:
        return ""


def read_or_make_key() -> str:
    path = key_path()
    try:
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:  # for its owner alone
                print(secrets.token_hex(32), file=draft, flush=True)
                os.link(draft.name, path)  # of two that start at once, the first wins
    except OSError as error:
        log.debug("%s", error)
    if not (key := read_key()):
        log.warning(
            "There is no key in %s (%s). So without the coordinator, `ctl` cannot reach a drone "
            "that has only its radio.",
            *(path, KEY_VARIABLE),
        )
    return key
