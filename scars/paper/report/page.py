"""The report's HTML. All text is escaped on its way in."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from typing import TYPE_CHECKING

from scars.figures.dispatch import image_tag
from scars.paper.audit import Audit, Claim
from scars.paper.audit.results import KINDS
from scars.paper.report.formulas import with_shared_glyphs
from scars.version import __version__

if TYPE_CHECKING:
    from scars.paper.reproduction import Reproduction
    from scars.paper.reproduction.exhibit import Exhibit

TITLE = "Periodic orbits and quantum scars: the paper, rederived and checked"
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def _prose(text: str) -> str:
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def _markup_table(headings: Sequence[str], rows: Iterable[Iterable[str]]) -> str:
    head = "".join(f"<th>{escape(heading)}</th>" for heading in headings)
    body = "\n".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f'<div class="wide"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _table(rows: Sequence[Sequence[str]]) -> str:
    return _markup_table(rows[0], (map(escape, row) for row in rows[1:]))


def _folded(summary: str, content: str) -> str:
    return f"<details><summary>{escape(summary)}</summary>{content}</details>"


def _badge(verdict: str, text: str) -> str:
    return f'<span class="verdict {escape(verdict)}">{escape(text)}</span>'


def _name(claim: Claim) -> str:
    code = f"<code>{escape(claim.id)}</code>"
    return f'<a href="#{escape(claim.id)}">{code}</a>' if claim.verdict == "differs" else code


def _claims(claims: Iterable[Claim], evidence: bool = False) -> str:
    def subject(claim: Claim) -> str:
        more = f'<br><span class="faint">{_prose(f"{claim.derived} {claim.evidence}")}</span>'
        return _prose(claim.subject) + more * evidence

    rows = [(_name(claim), _badge(claim.verdict, claim.label), subject(claim)) for claim in claims]
    return _markup_table(("claim", "verdict", "subject"), rows)


def _verdicts(found: Reproduction) -> str:
    audit = found.audit
    words = {"holds": "hold", "differs": "differ", "undecided": "undecided"}
    tally = "".join(_badge(verdict, f"{count} {words[verdict]}") for verdict, count in audit.counts.items())
    weighty = ", ".join(_name(claim) for claim in audit.claims if claim.affects_conclusions) or "none"
    parts = [f'<p class="failure">Our own check failed: {escape(text)}.</p>' for text in found.failures]
    parts += [
        f'<p class="tally">{tally}</p>',
        f"<p>Differences on which a conclusion of the paper depends: {weighty}. A formula holds only by "
        "exact proof, and a number if ours rounds to it. Each difference was confirmed by an independent "
        f"numerical route. {escape(audit.source)}</p>",
    ]
    if boxed := [claim for claim in audit.claims if claim.boxed]:
        parts += ["<h3>The boxed formulas</h3>", _claims(boxed)]
    if undecided := [claim for claim in audit.claims if claim.verdict == "undecided"]:
        parts.append(_folded(f"Why {len(undecided)} are undecided", _claims(undecided, evidence=True)))
    parts.append(_folded(f"All {len(audit.claims)} claims", _claims(audit.claims)))
    return "\n".join(parts)


def _erratum(claim: Claim, formulas: Mapping[str, str]) -> str:
    sides = (("Printed", claim.printed_latex, claim.printed), ("Derived", claim.derived_latex, claim.derived))
    shown = "".join(
        f"<dt>{label}</dt><dd>{formulas[latex] if latex else _prose(text)}</dd>"
        for label, latex, text in sides
    )
    reading = f"<p>Reading: {_prose(claim.reading)}</p>" if claim.reading else ""
    place = f"{claim.where}{', in a box' * claim.boxed}: {KINDS[claim.kind or 'result']}"
    return (
        f'<article id="{escape(claim.id)}"><h3>{_prose(claim.subject)}</h3>'
        f'<p class="faint"><code>{escape(claim.id)}</code>. {escape(place)}.</p><dl>{shown}</dl>'
        f"<p>{_prose(' '.join(filter(None, (claim.explanation, claim.consequence))))}</p>"
        f"{_folded('Evidence', f'{reading}<p>{_prose(claim.evidence)}</p>')}</article>"
    )


def _errata(audit: Audit, formulas: Mapping[str, str]) -> str:
    differing = [claim for claim in audit.claims if claim.verdict == "differs"]
    differing.sort(
        key=lambda claim: (not claim.affects_conclusions, -list(KINDS).index(claim.kind or "result"))
    )
    order = "<p>Wrong results come first, then conventions, then slips of notation.</p>"
    return "\n".join([order if differing else "<p>None.</p>", *(_erratum(c, formulas) for c in differing)])


def _orbits(found: Reproduction) -> str:
    notes = "".join(f"<p>{escape(note)}</p>" for note in found.orbit_notes())
    return (
        f"{_table(found.orbit_table())}{notes}<h3>The derived formulas against the exact state vector</h3>"
        "<p>Energy, variance, Gram matrix, force, velocities and leakage are compared at a seeded point with "
        f"phases. What is allowed follows from the ring's finite size.</p>{_table(found.cross_check_table())}"
    )


def _figure(exhibit: Exhibit) -> str:
    table = _table(exhibit.table) if exhibit.table else ""
    return (
        f'<figure id="{escape(exhibit.name)}"><h3>{escape(exhibit.title)}</h3>'
        f"{image_tag(exhibit.png, exhibit.title)}{table}<figcaption>{_prose(exhibit.caption)} "
        f'<span class="faint">Picture and data: <code>figures/{escape(exhibit.name)}.*</code></span>'
        "</figcaption></figure>"
    )


def render(found: Reproduction, formulas: Mapping[str, str]) -> str:
    """The whole page. `formulas` is what `typeset_errata` makes of the audit."""
    sections = {
        "verdicts": ("Verdicts", _verdicts(found)),
        "errata": ("Errata", with_shared_glyphs(_errata(found.audit, formulas))),
        "orbits": ("Orbits", _orbits(found)),
        "figures": ("The paper's figures", "\n".join(map(_figure, found.figures))),
        "beyond": ("Beyond the paper", "\n".join(map(_figure, found.extras))),
    }
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{TITLE}</title>",
            f"<style>{files('scars.paper.report').joinpath('style.css').read_text(encoding='utf-8')}</style>",
            f"</head><body><h1>{TITLE}</h1>",
            "<nav>"
            + "".join(f'<a href="#{key}">{name}</a>' for key, (name, _) in sections.items())
            + "</nav>",
            *(
                f'<section id="{key}"><h2>{name}</h2>\n{body}</section>'
                for key, (name, body) in sections.items()
            ),
            f'<p class="faint">Written by pxp-scars {__version__}.</p></body></html>\n',
        ]
    )
