import sys

import pytest

from scars_numerics.runtime.errors import InputError
from scars_numerics.runtime.files import require_writable, write_atomically

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs links and /proc")


def test_links_to_what_does_not_exist_yet_are_followed(tmp_path):
    (tmp_path / "file").symlink_to("folder/new")
    (tmp_path / "folder").symlink_to("scratch/run")
    write_atomically(tmp_path / "file", "text")
    assert (tmp_path / "scratch/run/new").read_text() == "text" and (tmp_path / "file").is_symlink()


def test_a_file_that_the_shell_holds_open_is_not_replaced(tmp_path):
    with (tmp_path / "log").open("a", buffering=1) as log:
        (tmp_path / "output").symlink_to(f"/proc/self/fd/{log.fileno()}")
        log.write("before\n")
        require_writable(tmp_path / "output")
        write_atomically(tmp_path / "output", "ours\n")
        log.write("after\n")
    assert (tmp_path / "log").read_text() == "before\nours\nafter\n"


@pytest.mark.parametrize("name", ["loop", "folder", "file/below"])
def test_a_place_that_takes_no_file_is_refused(tmp_path, name):
    (tmp_path / "loop").symlink_to("loop")
    (tmp_path / "folder").mkdir()
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write"):
        write_atomically(tmp_path / name, "text")
