from pathlib import Path

import numpy as np
import pytest

import scars
from scars_numerics.exact.ring import basis, hamiltonian

EXAMPLES = Path(__file__).parents[3] / "examples"
CLEAN = """spin = "1/2"
cell = 2

[parameters]
g = -0.05

[[terms]]
coefficient = "1 - g"
operators = "P Sx P"
"""


@pytest.fixture
def load(tmp_path):
    def from_content(content):
        path = tmp_path / "model.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return scars.load_model(path)

    return from_content


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("P Sx P", " p  sx\tP "),
        CLEAN.replace("Sx", "SX"),
        CLEAN.replace("-", "\u2212"),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace('"1/2"', "0.5"),
        CLEAN.replace('"1/2"', "\u201c1/2\u201d"),
        CLEAN.replace("-0.05", '"-1/20"'),
        "format = 1\n" + CLEAN,
        CLEAN.replace("cell = 2", 'cell = 2  # "\u30bd\u8868').encode("shift-jis"),
        f"Try this:\n\n~~~ TOML\n{CLEAN}~~~\n\n```sh\nscars orbit\n```\n",
        f"```\n{CLEAN}",
        f"{CLEAN}```\n",
    ],
    ids=range(19),
)
def test_files_as_people_type_them(load, content):
    terms = [scars.Term("1 - g", "P Sx P")]
    assert load(content) == scars.Model(terms, parameters={"g": "-1/20"}, name="model")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("cell", "cel"), "model.toml: unknown key 'cel'; did you mean 'cell'"),
        (CLEAN.replace("operators", "operator"), "term 1: unknown key 'operator'; did you mean 'operators'"),
        (CLEAN.replace("Sx", "Sxx"), "term 1: unknown operator 'Sxx'; did you mean 'Sx'"),
        (CLEAN.replace("Sx", "S+"), 'conjugate term coefficient = "1 - g", operators = "P S- P"'),
        (CLEAN.replace('coefficient = "1 - g"', ""), "'coefficient' is missing"),
        (CLEAN.replace("[[terms]]", "[terms]"), r"starts with \[\[terms\]\]"),
        (CLEAN.replace('"1/2"', "1/2"), "line 1.*in quotes"),
        (CLEAN.replace("0.05", "0,05"), "line 5.*take a point"),
        (CLEAN.replace("-0.05", "nan"), "g must be a finite"),
        (CLEAN.replace("-0.05", "2024-01-01"), "g must be a number"),
        (CLEAN.replace("-0.05", "1e999999999"), "the parameter g"),
        (CLEAN.replace("1 - g", "9^9^9^9"), "limit"),
        (CLEAN.replace("g = ", "spin = 1\ng = "), r"above \[parameters\]"),
        (CLEAN.replace("g", "gamma"), "'gamma' cannot name"),
        ("format = 2\nnovelty = 1\n" + CLEAN, "format 2 needs a later"),
        ("", r"no \[\[terms\]\]"),
        (('# N\u00e9el\nname = "# N\u00e9el"\n' + CLEAN).encode("latin-1"), "line 2: not UTF-8"),
        (f"Mine:\n```toml\n{CLEAN}```".replace("0.05", "0,05"), "line 7.*take a point"),
        (f"```\n{CLEAN}```\n" * 2, "2 fenced blocks"),
        ("{\\rtf1\\ansi " + CLEAN, "is rich text"),
        ("a." * 50_000 + "a = 1", "nested too deeply"),
        ("a = " + "[" * 5000, "nested too deeply"),
        (CLEAN + "#" * 300_000, "256 KiB"),
    ],
    ids=range(23),
)
def test_a_bad_file_names_the_place_and_the_cause(load, content, cause):
    with pytest.raises(scars.InputError, match=cause):
        load(content)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("deformd", "did you mean 'deformed'"),
        ("absent.toml", "cannot read"),
        (".", "cannot read"),
        (3, "a Model"),
    ],
)
def test_a_model_that_is_not_there(source, cause):
    with pytest.raises(scars.InputError, match=cause):
        scars.load_model(source)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_examples_give_a_hermitian_matrix(path):
    model = scars.load_model(path, lattice="chain")
    matrix = hamiltonian(model, max(12, model.cell))
    assert abs(matrix).max() > 0
    assert abs(matrix - matrix.conj().T).max() < 1e-14


def test_the_long_range_example_revives_almost_perfectly_and_only_with_its_sign():
    neel = (basis(1, 12) == np.arange(12) % 2).all(axis=1).argmax()
    model = scars.load_model(EXAMPLES / "long-range.toml")

    def revival(factor):
        matrix = hamiltonian(model.replace(parameters={"h0": factor * model.parameters["h0"]}), 12)
        energies, states = np.linalg.eigh(matrix.toarray().real)
        phases = np.exp(-1j * np.outer(np.linspace(8, 11, 1501), energies))
        return max(abs(phases @ states[neel] ** 2) ** 2)

    assert 0.9999 < revival(1) < 1
    assert revival(-1) < revival(0) < 0.9
