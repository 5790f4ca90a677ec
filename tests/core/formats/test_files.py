import errno
import os

import pytest

from hexswarm.errors import InputError
from hexswarm.formats.files import MAX_FILE_BYTES, decode, read_text, write_whole

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le"]


@pytest.mark.parametrize("encoding", [*UNICODE, "utf-32-be", "cp1252"])
def test_text_is_the_same_however_it_was_saved(encoding):
    assert decode("a = 'Pré €'\r\nb\rc\n".encode(encoding), "file") == "a = 'Pré €'\nb\nc\n"


def test_xml_names_its_own_code_page():
    text = '<?xml version="1.0" encoding="Shift_JIS"?><a>公園</a>'
    assert decode(text.encode("shift_jis"), "file") == text


def test_text_cut_inside_a_character_is_refused():
    with pytest.raises(InputError, match="file: byte 4 is not valid utf-16"):
        decode("ab".encode("utf-16")[:-1], "file")


def test_files_that_cannot_be_read(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    causes = {"absent": "No such file", "": "directory", "huge": "64 MiB", "a\0b": "null"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)


def test_a_full_disk_leaves_what_was_there(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "plan.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"plan\.json: cannot be written: No space"):
        write_whole(path, "new")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_file_keeps_its_links_and_permissions(tmp_path):
    path, link = tmp_path / "runs" / "plan.json", tmp_path / "latest.json"
    write_whole(path, "old")
    path.chmod(0o600)
    link.symlink_to(path)
    write_whole(link, b"new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )


def test_a_folder_is_not_replaced(tmp_path):
    with pytest.raises(InputError, match="directory"):
        write_whole(tmp_path, "new")
