"""The commands `reproduce` and `compare`."""

from pathlib import Path
from typing import Any

import click

import scars
from scars.cli import options as shared
from scars.cli.misplaced import ModelCommand


@click.command()
@click.option(
    "--out", default="results", type=click.Path(file_okay=False, path_type=Path), help="The folder."
)
@click.option("--full", is_flag=True, help="Use the paper's ring of 30 sites, and larger spectra.")
@shared.json_option
def reproduce(out: Path, full: bool, as_json: bool) -> int:
    """Audit the paper, redraw its figures and write a report.

    Prints the verdicts and the orbits, and writes report.html, derivations/ and figures/ into the folder. The
    status is 1 if a check of our own fails; a misprint in the paper does not change it.
    """
    found = scars.reproduce(out, full=full)
    shared.emit(found, as_json)
    for failure in found.failures:
        click.echo(f"scars: {failure}", err=True)
    return int(not found.passed)


@click.command(cls=ModelCommand)
@click.option(
    "--sites",
    metavar="L",
    help="Length of the ring or open chain, or cells of a lattice, as in 4x4. Required, but for a model with edges.",
)
@click.option(
    "--open",
    is_flag=True,
    help="Put both sides on an open chain, site by site. On a lattice, the exact side alone is open.",
)
@shared.start_option
@shared.theta_option
@shared.phi_option
@click.option("--search", is_flag=True, help="First move the start onto the orbit nearby.")
@shared.multiple_option("take TDVP's period from an orbit of N of its periods", 2)
@click.option(
    "--time",
    metavar="T",
    help="The last time of the curves.  [default: three periods, or the end of a drive's table]",
)
@click.option("--samples", default=301, help="How many times, from 0 to T.")
@shared.observe_option
@click.option(
    "--project", is_flag=True, help="Split the loss into leakage and TDVP's error within the manifold."
)
@shared.model_options
@shared.principle_option
@shared.json_option
@shared.out_option
@shared.plot_option
def compare(as_json: bool, out: Path | None, plot: Path | None, **options: Any) -> None:
    """Set the TDVP period and <Sz> beside an exact quench.

    \b
    Examples:
      scars compare --sites 20 --observe "P P" --project --plot compare.png
      scars compare --sites 18 --cell 3 --theta=-1.2,0,1 --search
    """
    shared.emit(scars.compare(**options), as_json, out, plot)
