"""Runs the examples of the README and of docs/, each page in a folder of its own."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import scars
from scars.cli.main import command

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S):
        if language == "toml" and (name := re.match(r"# (\S+\.toml)\n", block)):
            Path(name[1]).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(compile(block, page.name, "exec"), names)
        elif language == "sh":
            for line in re.findall(r"^scars (.*)", block, re.M):
                outcome = cli(*shlex.split(line, comments=True))
                assert outcome.status == 0, (line, outcome.err)
    for target in re.findall(r"\]\((?!https?:)([\w./-]+)", re.sub(r"```.*?```", "", text, flags=re.S)):
        assert (page.parent / target).exists(), target


def test_every_command_and_public_name_is_documented():
    commands, api = ((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("commands.md", "api.md"))
    assert [name for name in command.list_commands(None) if f"`{name}" not in commands] == []
    assert [name for name in scars.__all__ if f"`{name}" not in api] == []
