"""Running the programs and commands that each release's README and manual showed.

    python -m tests.releases.pages     with release 395333d on the path, wrote examples/values.json

The values are those that no later release may change: what was read, and each maximum.
"""

import contextlib
import io
import json
import re
import shlex
import shutil
import tempfile
import warnings
from importlib.util import find_spec
from pathlib import Path

import matplotlib.pyplot as plt

import pymc_lindley as pml
from pymc_lindley.cli import main

EXAMPLES = Path(__file__).with_name("examples")
VALUES = EXAMPLES / "values.json"
PAGES = {
    f"{path.stem}-{page}": re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S)
    for path in sorted(EXAMPLES.glob("*.md"))
    for page, text in re.findall(r"^## (\S+)\n(.*?)(?=^## |\Z)", path.read_text(), re.M | re.S)
}


def samples(page):
    """Tell whether a page compiles a model, which takes far longer than the rest."""
    code = "".join(code for _, code in PAGES[page])
    return bool(re.search(r"sample\(|bayes|fit_model|--pool|--simulation", code))


def _figures(thing):
    if isinstance(thing, pml.Lifetimes):
        return [thing.n, thing.failures, thing.lower @ thing.weight]
    if isinstance(thing, pml.Fit):
        estimates = thing.params if thing.status == "converged" else []
        return [*_figures(thing.data), thing.nll, *estimates]
    if isinstance(thing, pml.Modes):
        return [x for fit in thing.fits.values() for x in _figures(fit)]
    if isinstance(thing, pml.Comparison):
        named = [name for name in ("Weibull", "LogNormal") if name in thing.table.index]
        return [*_figures(thing.data), *thing.table.loc[named, "nll"]]
    if isinstance(thing, pml.Frozen) and not thing.shape:
        return [thing.ppf(0.1), thing.ppf(0.5)]
    return []


def _command(command):
    """Run a command, and return the result that it rests on, if it can be saved."""
    words = shlex.split(command, comments=True)[2:]
    saves = words[0] in ("fit", "compare", "predict") and not {"--by", "--save"} & set(words)
    if saves:
        words += ["--save", "checked.json"]
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(words) == 0, command
    assert printed.getvalue(), command
    return pml.load("checked.json") if saves else None


def run(page):
    """Run a page in the current folder; return its figures, by command or by variable."""
    release = page.partition("-")[0]
    for path in EXAMPLES.glob(f"{release}/*.csv"):
        shutil.copy(path, ".")
    found, namespace = {}, {}
    for language, code in PAGES[page]:
        if language == "csv":
            Path("first.csv" if (EXAMPLES / release).exists() else "bearings.csv").write_text(code)
        elif language == "console":
            found |= {command: _command(command) for command in code.splitlines()}
        elif "import bambi" not in code or find_spec("bambi"):  # it is no dependency
            exec(compile(code, page, "exec"), namespace)
    plt.close("all")
    figures = {name: _figures(thing) for name, thing in (found | namespace).items()}
    return {name: [float(f"{x:.9g}") for x in own] for name, own in figures.items() if own}


if __name__ == "__main__":
    warnings.simplefilter("ignore", pml.FitWarning)
    lines = []
    for name in PAGES:
        if not samples(name):
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                lines.append(f"{json.dumps(name)}: {json.dumps(run(name))}")
    VALUES.write_text("{\n" + ",\n".join(lines) + "\n}\n")
