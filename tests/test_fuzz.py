"""Seeded input, damaged or awkward: each is read or refused in one line, and nothing is run.

A child process reads them under caps on time and memory. `python tests/test_fuzz.py SEED COUNT` runs more.
"""

import random
import re
import signal
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pytest

import scars
from scars.formulas.reading import read_formula
from scars.formulas.vocabulary import Quantity, Vocabulary
from scars_derive.parsing import read_angles, read_number
from scars_derive.parsing.functions import FUNCTIONS

SECONDS_EACH = 5  # of processor time
MEMORY = 4 * 1024**3
FORMULAS = [
    "omega*(np.cos(theta[0]/2) + cos(theta_e/2)**(4*s - 2)*sqrt(2)) # mine",
    r"\begin{align} \frac{d\theta_e}{dt} &= \Omega {x_0 \over 2} \label{a} \\ x_0 &= \cos^2\theta^2_o(t). \end{align}",
    r'tdvp = <| "theta_dot" -> {0, 1/2 Sin[Subscript[\[Theta], e]]^2 Power[s, 1.5*^-1]} |>; (* a *)',
    "```math\nf(s, \u03b8\u2080), where f(x, y) = |x|\u00b2 + e^{i y}\n```",
]
NUMBERS = ["-pi/2", "1.5e-3", "2^(1/3)*sqrt(2)", r"\frac{3}{4}", "exp(-log(3))", "acos(1/3)", "tan(1)"]
MODELS = [
    'name = "a"\nspin = "1/2"\ncell = 2\n[parameters] # b\ng = 0.05\n'
    '[[terms]]\ncoefficient = "g^2/(1 + g)"\noperators = "P Sx P"\nsites = [0]\n'
]
PIECES = [
    *"+-*/^_=,;.|()[]{}\\$%#'\"`& \n\0\u00b2\u03b8\ufffd\ud800\u0663",
    *("0", "9", "999", "1e999", "1e-999", "i", "s", "e", "exp(", "log(", "abs(", "tan("),
    *(r"\frac", r"\sqrt", r"\dot", r"\over", r"\left", r"\\", "(*", "*)", "<|", "|>", "```"),
    *[
        "__import__('os').mkdir('ran')",
        "open('ran', 'w')",
        "lambda: 0",
        "true",
        "nan",
        "1979-05-27",
        "[[terms]]",
    ],
]


def damaged(rng, samples):
    words = re.findall(r"\\?\w+|.", rng.choice(samples), re.S)
    for _ in range(rng.randint(1, 3)):
        start = rng.randint(0, len(words))
        end = start + rng.choice((0, 1, 1, 4))
        repeated = words[start:end] * rng.choice((2, 2, 2, 30, 3000))
        words[start:end] = rng.choice(([], [rng.choice(PIECES)], [rng.choice(PIECES)], repeated))
    return "".join(words)


def grown(rng, depth=4):
    """Well-formed arithmetic on awkward values."""
    if not depth or rng.random() < 0.15:
        return rng.choice(("0", "1", "-1", "2", "1/3", "999", "1e300", "1e-300", "7e900", "i", "pi", "e"))
    form = rng.choice([*(f"{name}(#)" for name in FUNCTIONS), *(f"(#){sign}(#)" for sign in "+-*/^" * 3)])
    return re.sub("#", lambda _: grown(rng, depth - 1), form)


def _read_model(text):
    Path("model.toml").write_bytes(text.encode(errors="surrogatepass"))
    return scars.load_model("model.toml")


READERS = {
    "formula": (
        FORMULAS,
        lambda text: read_formula(text, Quantity("theta_dot", (1,)), Vocabulary(scars.load_model())),
    ),
    "number": (NUMBERS, lambda text: read_number(text, "it")),
    "angles": ([f"{a}, {b}" for a in NUMBERS for b in NUMBERS], lambda text: read_angles(text, 2, "it")),
    "model": (MODELS, _read_model),
    "arithmetic": (None, lambda text: read_number(text, "it")),
    "coefficient": (None, lambda text: scars.Model([scars.Term(text, "N")])),
    "check": (None, lambda text: scars.check(quantity="energy", formula=text.replace("999", "theta_0"))),
}


def _out_of_time(*_):
    raise TimeoutError


def fuzz(seed, count):
    """The number of inputs with each outcome. A fault is printed."""
    rng, outcomes = random.Random(seed), Counter()
    signal.signal(signal.SIGPROF, _out_of_time)
    for _ in range(count):
        for kind, (samples, reader) in READERS.items():
            text = damaged(rng, samples) if samples else grown(rng)
            signal.setitimer(signal.ITIMER_PROF, SECONDS_EACH)
            try:
                reader(text)
                outcomes[kind, "read"] += 1
            except Exception as error:
                clear = isinstance(error, scars.InputError) and re.fullmatch(".{10,5000}", str(error))
                outcomes[kind, "refused" if clear else "fault"] += 1
                if not clear:
                    print(f"{kind} {text[:300]!a} ({len(text)}): {error!a:.200}", flush=True)
    signal.setitimer(signal.ITIMER_PROF, 0)
    return outcomes


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux for its caps")
def test_damaged_input_is_read_or_refused_and_never_run():
    run = subprocess.run([sys.executable, __file__, "0", "120"], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


if __name__ == "__main__":
    import contextlib
    import resource

    _, ceiling = resource.getrlimit(resource.RLIMIT_DATA)
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY if ceiling < 0 else min(MEMORY, ceiling), ceiling))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        found = fuzz(*map(int, sys.argv[1:]))
        assert not Path("ran").exists()
    print(dict(found))
    assert set(found) == {(kind, outcome) for kind in READERS for outcome in ("read", "refused")}
