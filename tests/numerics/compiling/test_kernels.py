import os
import subprocess
import sys

PROGRAM = """
import numpy as np
from scars_numerics.compiling.interpreter import _exact_product as product
print(product(0.1, 0.3), len(product.stats.cache_hits))
"""


def run(cache):
    environment = os.environ | {"SCARS_CACHE_DIR": str(cache)}
    done = subprocess.run([sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip().rsplit(" ", 1)


def test_a_damaged_cache_is_rebuilt(tmp_path):
    value, hits = run(tmp_path)
    assert hits == "0" and run(tmp_path) == [value, "1"]
    (path,) = tmp_path.rglob("*.nbc")
    content = bytearray(path.read_bytes())
    content[len(content) // 4] ^= 0xFF
    path.write_bytes(content)
    assert run(tmp_path) == [value, "0"]
    assert run(tmp_path) == [value, "1"]


def test_work_goes_on_without_a_cache_that_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    assert run(tmp_path / "file")[0].startswith("(0.03, ")
