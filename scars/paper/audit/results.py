"""What the audit returns."""

from __future__ import annotations

import html
import textwrap
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from scars_derive.errors import InputError
from scars_derive.parsing.text import quoted, suggestion

SOURCE = (
    "The audit is of the arXiv source (1807.01815) of Ho, Choi, Pichler and Lukin, Phys. Rev. Lett. 122, "
    "040603, with its supplement. The journal's version may differ."
)
VERDICTS = ("holds", "differs", "undecided")
KINDS = {
    "notation": "a slip of notation",
    "convention": "a different convention",
    "result": "a wrong result",
}
_WIDTH = 100


def require_id(name: object, known: Iterable[str]) -> str:
    known = list(known)
    if not isinstance(name, str) or name not in known:
        family = [other for other in known if other.startswith(f"{name}.")]
        hint = suggestion(str(name), known)
        if family or hint.startswith("; choose"):
            hint = f"; choose from {', '.join(family)}" if family else "; `scars verify` lists them all"
        raise InputError(f"unknown claim {quoted(name)}{hint}")
    return name


@dataclass(frozen=True, repr=False)
class Claim:
    """The verdict on one statement of the paper.

    `kind` (a key of KINDS), `affects_conclusions` and `explanation` go with the verdict "differs".
    `confirmed` is the outcome of the independent numerical route, and None where that was not run.
    The LaTeX fields hold one display without delimiters, and are None for a statement in words.
    """

    id: str
    where: str
    subject: str
    verdict: str
    printed: str
    derived: str
    evidence: str
    boxed: bool = False
    reading: str | None = None
    difference: str | None = None
    kind: str | None = None
    affects_conclusions: bool | None = None
    explanation: str | None = None
    confirmed: bool | None = None
    printed_latex: str | None = None
    derived_latex: str | None = None

    @property
    def label(self) -> str:
        return f"{self.verdict} ({self.kind})" if self.kind else self.verdict

    @property
    def consequence(self) -> str | None:
        if self.affects_conclusions is None:
            return None
        return (
            "A conclusion of the paper depends on it."
            if self.affects_conclusions
            else "The paper's conclusions do not depend on it."
        )

    def _rows(self) -> list[tuple[str, str]]:
        names = (
            "where",
            "reading",
            "printed",
            "derived",
            "difference",
            "evidence",
            "explanation",
            "consequence",
        )
        return [(name, getattr(self, name)) for name in names if getattr(self, name)]

    def __repr__(self) -> str:
        rows = (
            textwrap.fill(
                text,
                _WIDTH,
                initial_indent=f"  {name:<13}",
                subsequent_indent=" " * 15,
                break_on_hyphens=False,
            )
            for name, text in self._rows()
        )
        return "\n".join([f"{self.id}: {self.label}. {self.subject}", *rows])

    def _repr_html_(self) -> str:
        typeset = {"printed": self.printed_latex, "derived": self.derived_latex}
        rows = [(name, f"$${typeset[name]}$$" if typeset.get(name) else text) for name, text in self._rows()]
        return _table(f"{self.id}: {self.label}. {self.subject}", rows)


@dataclass(frozen=True)
class Definition:
    """A displayed equation that only defines something, so that it has no verdict."""

    where: str
    subject: str


@dataclass(frozen=True, repr=False)
class Audit:
    """Verdicts in the order of the paper, or in the order asked for. `audit["mps.norm"]` is one of them.

    `complete` says that no claim was left out.
    """

    claims: tuple[Claim, ...]
    definitions: tuple[Definition, ...]
    complete: bool
    source: str = SOURCE

    def __getitem__(self, name: str) -> Claim:
        by_id = {claim.id: claim for claim in self.claims}
        return by_id[require_id(name, by_id)]

    @property
    def counts(self) -> dict[str, int]:
        found = Counter(claim.verdict for claim in self.claims)
        return {verdict: found[verdict] for verdict in VERDICTS}

    @property
    def failed_cross_checks(self) -> tuple[str, ...]:
        """Claims on which the derivation and the independent route disagree: a fault of ours, not the paper's."""
        return tuple(claim.id for claim in self.claims if claim.confirmed is False)

    def to_dict(self) -> dict[str, Any]:
        return {
            "source": self.source,
            "counts": self.counts,
            "claims": [asdict(claim) for claim in self.claims],
            "definitions": [asdict(definition) for definition in self.definitions],
            "failed_cross_checks": list(self.failed_cross_checks),
        }

    def _tally(self) -> str:
        counts = self.counts
        return (
            f"{len(self.claims)} claims: {counts['holds']} hold, {counts['differs']} differ, "
            f"{counts['undecided']} undecided."
        )

    def __repr__(self) -> str:
        if not self.complete:
            return "\n\n".join(map(repr, self.claims))
        width, lines, part = max(len(claim.id) for claim in self.claims), [], None
        for claim in self.claims:
            if part != (part := claim.where.partition(",")[0]):
                lines.append(part)
            lines.append(f"  {claim.id:<{width}}  {claim.label:<20}  {claim.subject}")
        weighty = ", ".join(claim.id for claim in self.claims if claim.affects_conclusions) or "none"
        closing = (
            f"{self._tally()} {len(self.definitions)} more displays are definitions. Differences on which a "
            f"conclusion depends: {weighty}. `scars verify ID` shows the evidence. {self.source}"
        )
        return "\n".join([*lines, "", textwrap.fill(closing, _WIDTH, break_on_hyphens=False)])

    def _repr_html_(self) -> str:
        if not self.complete:
            return "".join(claim._repr_html_() for claim in self.claims)
        return _table(self._tally(), [(claim.id, claim.label, claim.subject) for claim in self.claims])


def _table(caption: str, rows: Iterable[tuple[str, ...]]) -> str:
    cells = ("".join(f"<td style='text-align:left'>{html.escape(cell)}</td>" for cell in row) for row in rows)
    return f"<table><caption>{html.escape(caption)}</caption><tr>{'</tr><tr>'.join(cells)}</tr></table>"
