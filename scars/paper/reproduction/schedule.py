"""The order of the work. This process leads the audit and does what needs it. A second one takes the rest."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import wait
from functools import partial
from pathlib import Path
from typing import Any

import scars
from scars.paper.audit import Audit, runs
from scars.paper.audit.catalogue import Hearing
from scars.paper.report import render, typeset_errata
from scars.paper.reproduction import exact_figures, variational_figures
from scars.paper.reproduction.outcome import OrbitRow, Reproduction
from scars.paper.reproduction.plan import Plan
from scars_numerics.checks.cross_check import CrossCheck
from scars_numerics.runtime.files import require_folder, write_atomically
from scars_numerics.runtime.jobs import process_pool
from scars_numerics.runtime.progress import progress

_ENSEMBLES = {"levels.goe": "GOE", "levels.poisson": "Poisson"}


def _cross_checks(plan: Plan) -> tuple[CrossCheck, ...]:
    return tuple(
        scars.cross_check(scars.load_model(name, spin=spin), principle=principle)
        for name, spin, principle in plan.cross_checks
    )


def _derivations(folder: Path, audit: Audit) -> tuple[str, ...]:
    return scars.regenerate(folder / "derivations", audit=audit).files if audit.complete else ()


def carry_out(plan: Plan, folder: Path) -> Reproduction:
    for name in ("", "derivations", "figures"):
        require_folder(folder / name)
    figures, spins = folder / "figures", list(plan.quench_sites)
    done: dict[str, Any] = {}
    there: dict[str, Callable[[], Any]] = {
        **{f"sz {spin}": partial(exact_figures.relaxation, figures, plan, spin) for spin in spins},
        "entropy": partial(exact_figures.entanglement, figures, plan),
        "three sites": partial(exact_figures.three_site_orbit, figures, plan),
        "cross-check": partial(_cross_checks, plan),
        "deformed flows": partial(variational_figures.deformed_flows, figures, plan),
        "spectra": partial(exact_figures.spectra, plan),
    }
    here: dict[str, Callable[[], Any]] = {
        **{f"flow {spin}": partial(variational_figures.flow, figures, spin) for spin in spins},
        "audit": lambda: hearing.finish(),
        "derivations": lambda: _derivations(folder, done["audit"]),
        "revivals": partial(variational_figures.leakage_and_revival, figures, plan),
        "error": lambda: variational_figures.error_and_fluctuation(
            figures, plan, done["audit"], done["revivals"].results[""]
        ),
        "stability": partial(variational_figures.stability, figures),
        "harmonics": partial(exact_figures.orbit_harmonics, figures),
        "formulas": lambda: typeset_errata(done["audit"]),
    }
    with (
        process_pool(1, spare_cores=0 if plan.full_audit else 1) as worker,
        progress(len(here) + len(there), "reproduce") as bar,
    ):
        hearing = Hearing(plan.claims, plan.full_audit, worker)
        waiting = {name: worker.submit(job) for name, job in there.items()}

        def collect() -> None:
            done.update({name: future.result() for name, future in waiting.items() if future.done()})
            bar.update(len(done) - bar.n)

        for name, job in here.items():
            done[name] = job()
            collect()
        while pending := [future for name, future in waiting.items() if name not in done]:
            wait(pending, timeout=1)
            collect()

    audit = done["audit"]
    limits = {_ENSEMBLES[claim.id]: claim.derived for claim in audit.claims if claim.id in _ENSEMBLES}
    levels = exact_figures.level_statistics(figures, done["spectra"], limits)
    orbits = tuple(
        OrbitRow.of(start, spin, runs.orbit(spin, start), done[f"sz {spin}"].results[start], audit)
        for start in exact_figures.STARTS
        for spin in spins
    )
    of_paper = [done[f"{kind} {spin}"] for spin in spins for kind in ("flow", "sz")]
    of_paper += [levels, done["entropy"], done["deformed flows"], done["error"]]
    extras = done["revivals"], done["stability"], done["three sites"], done["harmonics"]
    found = Reproduction(
        folder, plan, audit, orbits, done["cross-check"], tuple(of_paper), extras, done["derivations"]
    )
    write_atomically(found.report, render(found, done["formulas"]))
    return found
