"""Editable installs: a folder of links that gives each package its import name.

`derive/` and `numerics/` are installed under longer names, since users have scripts and folders with the short
ones. Links keep the checkout itself off the path, and editors and type checkers can follow them.
"""

import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


def _link(link: Path, target: Path) -> None:
    link.unlink(missing_ok=True)
    if sys.platform == "win32":  # a junction needs no privilege there, unlike a symbolic link
        import _winapi

        _winapi.CreateJunction(str(target), str(link))
    else:
        link.symlink_to(Path("..", target.name), target_is_directory=True)


class EditableLinks(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":
            return
        settings = self.build_config.target_config
        links = Path(self.root, *settings["dev-mode-dirs"])
        links.mkdir(exist_ok=True)
        for folder in settings["only-include"]:
            _link(links / settings["sources"].get(folder, folder), Path(self.root, folder))
