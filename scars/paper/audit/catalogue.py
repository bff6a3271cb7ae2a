"""Every statement of the paper in the order of the paper, and the displays that state nothing."""

from __future__ import annotations

from collections.abc import Sequence

from scars.paper.audit.claims import (
    action,
    deformed,
    energy,
    figures,
    gutzwiller,
    leakage,
    main_text,
    measure,
    motion,
    orbits,
    thermal,
    transfer,
)
from scars.paper.audit.results import Audit, Definition, require_id
from scars_numerics.runtime.progress import progress

STATEMENTS = {
    statement.id: statement
    for statement in (
        *main_text.MODEL_STATEMENTS,
        *figures.STATEMENTS,
        *main_text.MOTION_STATEMENTS,
        *orbits.STATEMENTS,
        *main_text.DISCUSSION_STATEMENTS,
        *gutzwiller.STATEMENTS,
        *transfer.NORM_STATEMENTS,
        *leakage.PRINCIPLE_STATEMENTS,
        orbits.BOUND,
        *transfer.CELL_STATEMENTS,
        *energy.PHASE_STATEMENTS,
        *motion.STATEMENTS,
        *leakage.ERROR_STATEMENTS,
        *orbits.EMPTY_STATEMENTS,
        *action.STATEMENTS,
        *measure.STATEMENTS,
        *thermal.STATEMENTS,
        *deformed.STATEMENTS,
    )
}

DEFINITIONS = tuple(
    Definition(where, subject)
    for where, subjects in {
        "Main text": ("The Hamiltonian", "The projected product state", "The ansatz A", "The error gamma"),
        "Supplement I": (
            "The projected product state and the ansatz, again",
            "Script A, and its sum over levels",
            "The gauge matrix B",
            "The ansatz for higher spins",
        ),
        "Supplement II": (
            "The minimum that defines the geometric principle",
            "The errors Gamma and gamma",
            "The Lagrangian (twice)",
            "The overlap x",
            "The Gram matrix",
            "The tensor at phi = 0",
            "The error of an orbit",
        ),
        "Supplement III": ("The trial form of the measure",),
        "Supplement IV": (
            "What it means to thermalise (a hypothesis; the `quench.zero` claims test it for one state)",
            "A random vector in the product basis",
        ),
        "Supplement V": ("The deformed Hamiltonian", "The fluctuation of an orbit"),
    }.items()
    for subject in subjects
)


def audit(ids: Sequence[str] = ()) -> Audit:
    """Judge these statements, or all of them."""
    chosen = list(dict.fromkeys(require_id(name, STATEMENTS) for name in ids)) or list(STATEMENTS)
    claims = []
    with progress(len(chosen), "claims") as bar:
        for name in chosen:
            claims.append(STATEMENTS[name].judge())
            bar.update()
    return Audit(tuple(claims), DEFINITIONS, complete=chosen == list(STATEMENTS))
