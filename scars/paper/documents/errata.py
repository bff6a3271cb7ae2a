"""The page of everything that differs."""

from __future__ import annotations

from scars.paper.audit import Audit, Claim
from scars.paper.audit.results import KINDS
from scars.paper.documents.blocks import Block, Heading, Items, Math, Page, Table


def _side(label: str, latex: str | None, text: str) -> list[Block]:
    return [f"**{label}**", Math(latex)] if latex else [f"**{label}** {text}"]


def _erratum(claim: Claim) -> list[Block]:
    notes = (claim.explanation, claim.consequence)
    details = [f"Reading: {claim.reading}"] if claim.reading else []
    return [
        Heading(claim.id, claim.id),
        f"{claim.where}{', in a box' * claim.boxed}. {claim.subject}: {KINDS[claim.kind or 'result']}.",
        *_side("Printed:", claim.printed_latex, claim.printed),
        *_side("Derived:", claim.derived_latex, claim.derived),
        " ".join(filter(None, notes)),
        Items([*details, f"Evidence: {claim.evidence}"]),
    ]


def page(audit: Audit) -> Page:
    differing = [claim for claim in audit.claims if claim.verdict == "differs"]
    weighty = [f"`{claim.id}`" for claim in differing if claim.affects_conclusions]
    rows = [
        (
            text.capitalize(),
            ", ".join(f"[`{c.id}`](errata#{c.id})" for c in differing if c.kind == kind) or "none",
        )
        for kind, text in reversed(KINDS.items())
    ]
    blocks: list[Block] = [
        audit.source,
        "A long calculation collects misprints, and most of these do not reach the next line. The boxed "
        "equations of motion, on which the paper rests, have the verdict "
        f"**{audit['eom.general-spin'].verdict}** for every spin. Of the {len(differing)} differences, a "
        f"conclusion depends on {', '.join(weighty) or 'none'}. Each was confirmed by a numerical route "
        "that shares nothing with the derivation but the model. Printed formulas keep their errors, but not "
        "the order of their terms.",
        Table(("Kind", "Claims"), rows, (0.25, 0.75)),
    ]
    return Page("errata", "Errata", blocks + [block for claim in differing for block in _erratum(claim)])
