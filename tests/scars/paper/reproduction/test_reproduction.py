import html
import json
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import scars
from scars.paper.report import render, typeset_errata
from scars.paper.reproduction import FULL, QUICK, Plan, run, schedule

SMALL = Plan(
    quench_sites={"1/2": 12},
    level_sites={"1/2": (14, 16)},
    entropy_sites=12,
    scan_sites=8,
    three_site_ring=12,
    time=12,
    samples=25,
    deformations=(-0.1,),
    scan_range=(-0.15, 0, 4),
    cross_checks=(("pxp", "1/2", "geometric"),),
    claims=("levels.poisson", "error.z2.spin-1/2", "gram.diagonal", "thermal.density-spin-s", "thermal.sz"),
)
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
# The report allows no script, so the measuring is done from a frame around it.
FRAME = """<iframe src="report.html" style="width:380px;height:800px;border:0" onload="
const page = this.contentDocument, all = (query) => [...page.querySelectorAll(query)];
document.body.textContent = JSON.stringify({
  headings: all('h2').map(node => node.textContent),
  images: all('img').map(node => node.naturalWidth),
  formulas: all('svg').map(node => node.getBBox().width),
  order: ['table', 'img', 'article'].map(query => all(query)[0].getBoundingClientRect().top),
  folded: all('details:not([open]) > article').map(node => node.id),
  broken: all('[href]').filter(node => !page.getElementById(node.getAttribute('href').slice(1))).length,
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
})"></iframe>"""


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return run.carry_out(SMALL, tmp_path_factory.mktemp("results"))


def test_each_figure_has_its_data_beside_it(found):
    figures = found.to_dict()["figures"]
    paper = "flow-spin-1_2 sz-spin-1_2 gap-ratio entropy deformed-flows deformed-error"
    assert list(figures) == [*paper.split(), "deformed-revivals", "stability", "three-site", "harmonics"]
    listed = {found.folder / file for figure in figures.values() for file in figure["files"]}
    assert listed == set((found.folder / "figures").iterdir())
    for name, figure in figures.items():
        assert {f"figures/{name}.png", f"figures/{name}.pdf"} < set(figure["files"])
        data = [scars.load(found.folder / file) for file in figure["files"] if file.endswith(".npz")]
        assert data and all(result.options for result in data)
    scan = scars.load(found.folder / "figures" / "deformed-error.fluctuation.npz")
    assert round(scan.minimum["h"], 3) == -0.084
    assert "12 sites" in figures["entropy"]["caption"] and figures["three-site"]["title"].startswith(
        "A stable"
    )


def test_the_orbit_table_takes_printed_numbers_from_the_audit(found):
    neel, empty = found.orbits
    assert neel.period / (2 * np.pi) == pytest.approx(1.5341897136, abs=1e-9)
    assert neel.exact_period == pytest.approx(scars.compare(sites=12).exact_period)
    assert (neel.printed_error, neel.printed_period_over_2pi) == (
        found.audit["error.z2.spin-1/2"].printed,
        None,
    )
    assert not empty.closed and "fixed point" in repr(found)
    claim = replace(found.audit["error.z2.spin-1/2"], printed="9.99", verdict="differs")
    exact = found.figures[1].results["z2"]
    row = neel.of("z2", "1/2", scars.orbit(), exact, replace(found.audit, claims=(claim,)))
    assert "9.99 (differs)" in row.cells()


def test_the_derivations_reuse_a_complete_audit(found, monkeypatch, tmp_path):
    calls, complete = [], replace(found.audit, complete=True)

    def regenerate(out, audit):
        calls.append((out, audit))
        return SimpleNamespace(files=("README.md",))

    monkeypatch.setattr(scars, "regenerate", regenerate, raising=False)
    assert schedule._derivations(tmp_path, complete) == ("README.md",)
    assert calls == [(tmp_path / "derivations", complete)] and found.derivations == ()


def test_only_our_own_faults_change_the_status(found, cli, monkeypatch):
    def command(result, *arguments):
        monkeypatch.setattr("scars.api.reproduction.carry_out", lambda plan, _: replace(result, plan=plan))
        return cli("reproduce", *arguments)

    outcome = command(found, "--json")
    assert outcome.status == 0 and outcome.json["audit"]["counts"]["differs"] == 2
    released = {"passed", "failures", "folder", "report", "sizes", "audit", "orbits", "cross_checks"}
    assert released | {"figures", "derivations"} <= outcome.json.keys()
    assert outcome.json["sizes"]["entropy_sites"] == QUICK.entropy_sites
    assert command(found, "--json", "--full").json["sizes"]["entropy_sites"] == FULL.entropy_sites == 30
    unconfirmed = replace(found.audit, claims=(replace(found.audit.claims[0], confirmed=False),))
    for fault, words in (
        ({"cross_checks": (replace(found.cross_checks[0], passed=False),)}, "cross-check fails"),
        ({"audit": unconfirmed}, "does not confirm"),
        ({"orbits": (replace(found.orbits[0], closed=False),)}, "does not close"),
    ):
        outcome = command(replace(found, **fault))
        assert outcome.status == 1 and words in outcome.err
        assert words in render(replace(found, **fault), defaultdict(str))


def test_an_unwritable_folder_is_refused_before_any_work(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(run, "process_pool", lambda *_, **__: pytest.fail("the work began"))
    (tmp_path / "figures").touch()
    assert cli("reproduce", "--out", tmp_path / "figures" / "below").refused("cannot write")
    assert cli("reproduce", "--out", tmp_path).refused("cannot write", "figures")


def test_help_loads_nothing_heavy():
    script = (
        "import sys; from scars.cli.main import run; run(['reproduce', '--help']); run(['compare', "
        "'--help']);print({'sympy', 'numba', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip().endswith("set()")


def test_the_report_is_one_file_and_escapes_text(found):
    page = found.report.read_text(encoding="utf-8")
    assert all(link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    assert "://" not in page and str(found.folder) not in page
    ids = re.findall(r' id="([^"]*)"', page)
    assert len(ids) == len(set(ids))
    texts = dict.fromkeys(("subject", "evidence", "explanation", "where", "printed"), "<script>")
    audit = replace(found.audit, claims=(replace(found.audit["gram.diagonal"], **texts, printed_latex=None),))
    assert "<script" not in render(replace(found, audit=audit), typeset_errata(audit))


@pytest.mark.skipif(BROWSER is None, reason="no Chromium or Chrome on PATH")
def test_the_report_shows_in_a_browser(found, tmp_path):
    shutil.copy(found.report, tmp_path)
    (tmp_path / "frame.html").write_text(FRAME)
    flags = (
        "--headless --no-sandbox --disable-gpu --allow-file-access-from-files --disable-background-networking"
    )
    command = [BROWSER, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
    shown = subprocess.run([*command, (tmp_path / "frame.html").as_uri()], capture_output=True, timeout=120)
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", shown.stdout.decode(), re.S)[1]))
    assert seen["headings"] == [
        "Differences",
        "Verdicts",
        "Orbits",
        "The paper's figures",
        "Beyond the paper",
    ]
    assert len(seen["images"]) == 10 and min(seen["images"]) > 500
    assert len(seen["formulas"]) == 4 and min(seen["formulas"]) > 100
    assert (
        seen["order"] == sorted(seen["order"])
        and seen["order"][0] < 800
        and seen["folded"] == ["thermal.density-spin-s"]
    )
    assert seen["broken"] == seen["overflow"] == 0


def test_every_formula_of_the_errata_can_be_typeset(audit):
    drawings = typeset_errata(audit)
    assert len(drawings) > 20 and all("<svg" in drawing for drawing in drawings.values())
