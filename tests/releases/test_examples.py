"""The programs and commands that each release's README and manual showed still run."""

import contextlib
import io
import re
import shlex
from importlib.util import find_spec
from pathlib import Path

import pytest

from pymc_lindley.cli import main

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")]

PAGES = {
    f"{path.stem}-{page}": re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S)
    for path in sorted(Path(__file__).with_name("examples").glob("*.md"))
    for page, text in re.findall(r"^## (\S+)\n(.*?)(?=^## |\Z)", path.read_text(), re.M | re.S)
}


@pytest.mark.parametrize("page", PAGES)
def test_a_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    assert PAGES[page]
    for language, code in PAGES[page]:
        if language == "csv":
            Path("bearings.csv").write_text(code)
        elif language == "console":
            for command in code.splitlines():
                with contextlib.redirect_stdout(io.StringIO()) as printed:
                    assert main(shlex.split(command, comments=True)[2:]) == 0, command
                assert printed.getvalue(), command
        elif "import bambi" not in code or find_spec("bambi"):  # it is no dependency
            exec(compile(code, page, "exec"), namespace)
