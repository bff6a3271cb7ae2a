"""The direction of imports, and the two rules of docs/architecture.md."""

import ast
import importlib
import pkgutil
import re
from pathlib import Path

import pytest

import scars
from derive.derivation import Derivation
from derive.model import Model, Term
from derive.proof import compare
from scars.audit.catalogue import STATEMENTS
from scars.audit.statements import Number

ROOT = Path(__file__).parents[1]


def imports(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import would slip past these checks"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def offences(source, forbidden):
    return [name for name in imports(source) if re.match(forbidden, name)]


def sources(folder):
    found = {path: path.read_text(encoding="utf-8") for path in (ROOT / folder).rglob("*.py")}
    assert found
    return found


def quoted_numbers(source):
    """Numbers in the source that round to one which the paper quotes as a result."""
    printed = {s.printed for s in STATEMENTS.values() if isinstance(s, Number)} - {
        "-0.5"
    }  # a half is no result
    floats = [
        n.value for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Constant) and type(n.value) is float
    ]
    return [
        x for x in floats for text in printed if f"{x:.{len(text.partition('.')[2])}f}" == text.lstrip("-")
    ]


# Rule 2 lets the exact side read the model, and use the plumbing that holds no physics.
NOT_FOR_EXACT = r"scars|derive\.(?!model\.)|numerics\.(?!(exact|errors|kernels|progress|result)\.)"


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("derive", r"(numerics|scars|numpy|numba|scipy)\b"),
        ("numerics", r"scars\b"),
        ("numerics/exact", NOT_FOR_EXACT),
    ],
)
def test_imports_go_one_way_and_the_exact_side_is_independent(folder, forbidden):
    assert not {path: found for path, text in sources(folder).items() if (found := offences(text, forbidden))}


@pytest.mark.parametrize("folder", ["derive", "numerics"])
def test_no_number_of_the_paper_is_typed_below_the_front(folder):
    assert not {path: found for path, text in sources(folder).items() if (found := quoted_numbers(text))}


def test_the_checks_catch_offenders():
    assert offences("def f():\n    from derive import spin", NOT_FOR_EXACT) == ["derive.spin"]
    assert offences("import numerics.flow", NOT_FOR_EXACT) and not offences(
        "from derive.model import Model", NOT_FOR_EXACT
    )
    assert quoted_numbers("period = 1.6422") == [1.6422]


def test_results_follow_from_the_terms_and_not_from_the_name():
    spelled_out = Model([Term("1/2", "S+"), Term("1/2", "S-")], spin=1, name="mine")
    impostor = Model([Term(2, "Sx")], spin=1, name="pxp")
    paper = scars.load_model(spin=1).fix()
    assert compare(Derivation(spelled_out).theta_dot[0], Derivation(paper).theta_dot[0]).holds
    assert scars.orbit(impostor).period == pytest.approx(scars.orbit(paper).period / 2)


def test_every_package_lists_its_public_names():
    for root in map(importlib.import_module, ("derive", "numerics", "scars")):
        inner = [m.name for m in pkgutil.walk_packages(root.__path__, f"{root.__name__}.") if m.ispkg]
        for package in (root, *map(importlib.import_module, inner)):
            assert all(hasattr(package, name) for name in package.__all__)
