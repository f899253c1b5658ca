"""Print the lowest version of each dependency that pyproject.toml allows, as pip constraints."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    if bound := re.fullmatch(r"([\w-]+)>=([\d.]+)[^;]*(;.*)?", requirement):
        name, version, marker = bound.groups("")
        # PyMC 6 needs Python 3.12, and has a lowest version of its own to try there.
        if name == "pymc" and sys.version_info >= (3, 12):
            version = "6.0.0"
        print(f"{name}=={version}{marker}")
