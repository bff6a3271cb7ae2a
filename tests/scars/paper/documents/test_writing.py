import re
import shutil
import subprocess
from pathlib import Path

import pytest

import scars

COMMITTED = Path(__file__).parents[4] / "derivations"


def test_the_committed_pages_are_what_the_engine_writes(audit):
    assert scars.regenerate(COMMITTED, check=True, audit=audit).stale == ()


def test_edited_missing_and_left_over_pages_are_stale_and_then_mended(audit, tmp_path):
    folder = shutil.copytree(COMMITTED, tmp_path / "pages")
    shutil.move(folder / "02-norm.md", folder / "old.md")
    (folder / "errata.md").write_bytes((folder / "errata.md").read_bytes() + b"edit")
    (folder / "notes.md").write_text("mine")
    assert set(scars.regenerate(folder, check=True, audit=audit).stale) == {
        "02-norm.md",
        "old.md",
        "errata.md",
    }
    scars.regenerate(folder, audit=audit)
    assert not scars.regenerate(folder, check=True, audit=audit).stale
    assert (folder / "notes.md").read_text() == "mine"


def test_a_page_of_the_user_is_never_replaced(tmp_path):
    (tmp_path / "README.md").write_text("mine")
    with pytest.raises(scars.InputError, match="not written by"):
        scars.regenerate(tmp_path)


def test_links_lead_to_pages():
    links = [
        link
        for page in COMMITTED.iterdir()
        for link in re.findall(r"\]\(([\w.-]+\.md)", page.read_text("utf-8"))
    ]
    assert len(links) > 100 and all((COMMITTED / link).exists() for link in links)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_document_compiles(audit, tmp_path):
    (name,) = scars.regenerate(tmp_path, format="latex", audit=audit).files
    done = subprocess.run(["pdflatex", "-halt-on-error", name], cwd=tmp_path, capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout[-2000:]
