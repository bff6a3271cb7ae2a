import re

import pytest

from scars.paper.audit.marking import marked, sides


def bare(latex):
    return re.sub(r"\\color\{red\}|[\s{}]", "", latex)


@pytest.mark.parametrize(
    ("first", "second", "places"),
    [
        (r"F = - \frac{a b}{c}", r"F = \frac{a b}{c}", (1, 0)),
        (r"\frac{a \left(b + c\right)^{2}}{d}", r"\frac{a \left(b - c\right)^{2}}{d}", (1, 1)),
        (r"\begin{pmatrix}a & b\\c & d\end{pmatrix}", r"\begin{pmatrix}a & b\\e & d\end{pmatrix}", (1, 1)),
        (r"x_{1} + y", r"x_{1} + y", (0, 0)),
    ],
)
def test_only_the_difference_is_marked(first, second, places):
    pair = marked(first, second)
    assert tuple(side.count(r"\color") for side in pair) == places
    assert [bare(side) for side in pair] == [bare(first), bare(second)]


def test_each_erratum_is_marked_and_otherwise_unchanged(audit):
    for claim in audit.claims:
        if claim.verdict == "differs" and claim.derived_latex:
            theirs, ours = (latex for _, latex, _ in sides(claim) if latex)
            assert r"\color" in theirs + ours, claim.id
            assert bare(theirs) == bare(claim.printed_latex or claim.implied_latex)
            assert bare(ours) == bare(claim.repaired_latex or claim.derived_latex)
