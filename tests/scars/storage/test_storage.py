"""What the formats can hold, and what is refused."""

import csv
import io
import json
import math
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import scars
from scars.storage import recorded_settings
from scars_numerics.runtime.result import Result

SAVED = Path(__file__).parent / "format-1"


@pytest.fixture
def quench():
    return scars.load(SAVED / "quench.json")


@dataclass(frozen=True, eq=False, repr=False)
class Awkward(Result):
    kind = "awkward"
    numbers: tuple[float | None, ...] = ()
    roots: tuple[complex, ...] = ()
    arrays: tuple[np.ndarray, ...] = ()
    words: tuple[str | None, ...] = ()

    def table(self):
        return {"=name": self.words}


@pytest.fixture
def awkward(monkeypatch):
    monkeypatch.setattr("scars.storage.files.class_of", {"awkward": Awkward}.get)
    return Awkward(model=scars.load_model())


@pytest.mark.parametrize("suffix", ["json", "npz"])
def test_what_json_lacks_survives(awkward, suffix, assert_same, tmp_path):
    result = replace(
        awkward,
        numbers=(math.nan, None, math.inf, -math.inf, 0.1 + 0.2, 5e-324),
        roots=(1 - 2j, complex(math.nan, 1)),
        arrays=(
            np.array([[1j, math.nan], [complex(-math.inf, 2), 0]]),
            np.array([math.inf, math.nan, -math.inf, 1], dtype=np.float32),
            np.empty((0, 3), dtype=complex),
            np.array([2**62, -1]),
            np.array([True, False]),
        ),
        options={"nested": {"pair": (1, (2.0, 3j)), "list": [None, math.nan]}},
    )
    path = scars.save(result, tmp_path / f"saved.{suffix}")
    assert_same(result, scars.load(path))
    if suffix == "json":
        json.loads(path.read_text(), parse_constant=pytest.fail)


def test_text_is_never_a_spreadsheet_formula(awkward, tmp_path):
    words = ("=1+1", "+a", "-b", "@c", " =d", "\t=e", "'f", "# g", "", None, 'a,"b"\n# c', "\u03b8")
    model = scars.Model(awkward.model.terms, parameters={"omega": -1}, name='x,=1+1;=2",@3')
    path = scars.save(
        replace(awkward, words=words, model=model, options={"a": ["", "=1"]}), tmp_path / "t.csv"
    )
    for delimiter in ",;":
        for row in csv.reader(io.StringIO(path.read_text("utf-8")), delimiter=delimiter):
            assert not any(cell.lstrip(' \t"').startswith(tuple("=+-@")) for cell in row)
    table = scars.load(path)
    assert (table.table(), table.model, table.options) == ({"=name": list(words)}, model, {"a": ["", "=1"]})


def test_other_programs_can_read_the_files(quench, tmp_path):
    assert json.loads(scars.save(quench, tmp_path / "q.json").read_text())["fidelity"] == list(
        quench.fidelity
    )
    np.testing.assert_array_equal(np.load(scars.save(quench, tmp_path / "q.npz"))["sz"], quench.sz)
    scan = scars.load(SAVED / "scan.json")
    assert list(np.load(scars.save(scan, tmp_path / "s.npz"))["h"]) == [point["h"] for point in scan.points]
    assert scars.load(SAVED / "orbit.csv").values["period"] == scars.load(SAVED / "orbit.json").period


def refusal(path):
    with pytest.raises(scars.InputError) as caught:
        scars.load(path)
    assert "\n" not in str(caught.value) and path.name in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("suffix", ["json", "npz", "csv"])
def test_a_file_cut_short_or_foreign_is_refused(suffix, tmp_path):
    content, path = (SAVED / f"quench.{suffix}").read_bytes(), tmp_path / f"bad.{suffix}"
    assert "cannot read" in refusal(path)
    for length in range(0, len(content) - 2, 7):
        path.write_bytes(content[:length])
        refusal(path)
    for foreign in (b"", b"a,b\n1,2\n", b"[1, 2]", b'{"format": 1}', b"\xff\xfe\x00", b"[" * 100_000):
        path.write_bytes(foreign)
        assert "saved by pxp-scars" in refusal(path)
        assert recorded_settings(path) is None


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format": 2}, "needs a later pxp-scars"),
        ({"kind": "os.system"}, "unknown"),
        ({"sites": "eight"}, "sites has the wrong type"),
        ({"fidelity": [1.0]}, "recorded shape"),
        ({"marks": {"times": {"dtype": "object", "shape": [4]}}}, "damaged"),
        ({"model": {"terms": [{"coefficient": "print(1)", "operators": "Sx"}]}}, "damaged"),
    ],
)
def test_an_altered_file_is_refused(change, words, tmp_path, capsys):
    path = tmp_path / "altered.json"
    path.write_text(json.dumps(json.loads((SAVED / "quench.json").read_text()) | change))
    assert words in refusal(path)
    assert not capsys.readouterr().out


def test_a_pickled_array_is_not_opened(tmp_path):
    members = dict(np.load(SAVED / "quench.npz"))
    np.savez(tmp_path / "pickled.npz", **members | {"times": members["times"].astype(object)})
    assert "allow_pickle" in refusal(tmp_path / "pickled.npz")
    with zipfile.ZipFile(tmp_path / "other.npz", "w") as archive:
        archive.writestr("notes.txt", "hello")
    assert "not a result" in refusal(tmp_path / "other.npz")


def test_a_failed_save_leaves_the_old_file(quench, tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    path = scars.save(quench, tmp_path / "q.json")
    monkeypatch.setattr("os.replace", full_disk)
    with pytest.raises(scars.InputError, match="No space"):
        scars.save(replace(quench, sites=99), path)
    assert scars.load(path).sites == quench.sites and list(tmp_path.iterdir()) == [path]


def test_save_refuses_what_it_cannot_write(quench, tmp_path):
    with pytest.raises(scars.InputError, match="must end in"):
        scars.save(quench, tmp_path / "q.xlsx")
    with pytest.raises(scars.InputError, match="not a dict"):
        scars.save({}, tmp_path / "q.json")
