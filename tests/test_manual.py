"""The README, the docs and the examples say what the package does.

The notebooks are not run here, since building the site runs them.
"""

import contextlib
import io
import re
import runpy
import shlex
import shutil
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import pymc_lindley as pml
from pymc_lindley.cli import main
from pymc_lindley.cli.arguments import build_parser

ROOT = Path(__file__).parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for pattern in ("README.md", "docs/*.md", "docs/examples/*.md")
    for path in sorted(ROOT.glob(pattern))
}
LAYOUTS = re.findall(
    r"^\| ([\w ,]+) \| `([^`]*;[^`]*)` \| `?(.*?)`? ?\|", PAGES["docs/files.md"], re.M
)

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")


@pytest.fixture
def beside_the_files(tmp_path, monkeypatch):
    for path in ROOT.glob("docs/examples/*.csv"):
        shutil.copy(path, tmp_path)
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def blocks(text, language=r"[^\n]*"):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)


def run(command):
    """Return what a command prints, on one line. A page shows pieces of that, between dots."""
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        status = main(shlex.split(command, comments=True))
    assert status == 0, printed.getvalue()
    return " ".join(printed.getvalue().split())


def runnable():
    for page, text in PAGES.items():
        if code := "".join(blocks(text, "(?:python|console)")):
            compiles = re.search(r"sample\(|bayes|fit_model|--pool|--simulation", code)
            yield pytest.param(page, marks=[pytest.mark.slow] if compiles else [])


@pytest.mark.parametrize("page", list(runnable()))
def test_the_code_on_a_page_runs_and_prints_what_is_shown(page, beside_the_files):
    for content in blocks(PAGES[page], "csv"):
        Path("first.csv").write_text(content)
    for session in "".join(blocks(PAGES[page], "console")).split("$ pymc-lindley ")[1:]:
        command, shown = session.split("\n", 1)
        pieces = (re.escape(" ".join(piece.split())) for piece in shown.split("..."))
        printed = run(command)
        assert re.search(".*".join(pieces), printed), printed
    namespace = {}
    for code in blocks(PAGES[page], "python"):
        if "import bambi" in code and not find_spec("bambi"):  # it is no dependency
            continue
        exec(compile(code, page, "exec"), namespace)


@pytest.mark.parametrize(("name", "sample", "flags"), LAYOUTS, ids=[row[0] for row in LAYOUTS])
def test_each_layout_is_read(name, sample, flags, beside_the_files):
    Path("sample.csv").write_text(sample.replace("; ", "\n"))
    run(f"fit Exponential sample.csv --save fit.json {flags}")
    units_and_failures = {
        "Named censoring": (3, 2),
        "Bounds": (46, 5),
        "Modes": (3, 2),
        "Two lists": (3, 2),
        "One inspection each": (92, 4),
        "Dates": (2, 1),
        "Work orders": (1, 2),
        "Returns chart": (1950, 13),
        "The same, long": (1950, 13),
        "The same, across": (1950, 13),
        "Planned renewals": (1, 2),
        "Outages": (1, 2),
        "Counts by period": (1, 25),
        "Readings of wear": (2, 2),
        "Life table": (500, 39),
    }
    data = pml.load("fit.json").data
    assert (data.n, data.failures) == units_and_failures[name]
    assert len(LAYOUTS) == len(units_and_failures)


def test_the_commands_that_repeat_a_notebook_are_understood():
    commands = re.findall(r"^pymc-lindley (.*)", "".join(PAGES.values()), re.M)
    assert commands
    for command in commands:
        build_parser().parse_args(shlex.split(command))


@pytest.mark.slow
def test_each_model_of_the_gallery_has_a_density_where_sampling_starts(monkeypatch):
    import pymc as pm
    import pytensor

    def start():
        model = pm.modelcontext(None)
        return model.compile_logp()(model.initial_point())

    monkeypatch.setattr(pm, "sample", start)
    page = runpy.run_path(str(ROOT / "docs/_ext/gallery.py"))["page"]
    for name, family in pml.FAMILIES.items():
        namespace = {}
        with pytensor.config.change_flags(mode=pytensor.compile.Mode("py", None)):
            exec(*blocks(page(family), "python"), namespace)
        assert np.isfinite(namespace["idata"]), name


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted(path.name for path in ROOT.glob("examples/*.py")))
def test_examples(script):
    names = runpy.run_path(str(ROOT / "examples" / script))
    for idata in [names["idata"]] if "idata" in names else names["result"].posteriors.values():
        assert idata.sample_stats["diverging"].mean() < 0.01


def test_every_public_name_and_flag_is_documented():
    def absent(names, *pages):
        text = "".join(PAGES[f"docs/{page}.md"] for page in pages)
        return [name for name in names if not re.search(rf"`{name}\b|^   {name}$", text, re.M)]

    assert absent(set(pml.__all__) - set(pml.FAMILIES), "api") == []
    assert absent(pml.generators.__all__, "own-families") == []
    assert absent([name for name in dir(pml.Frozen) if name[0] != "_"], "properties") == []
    commands = build_parser()._subparsers._group_actions[0].choices.values()
    flags = {
        flag for command in commands for flag in re.findall(r"--[a-z-]+", command.format_usage())
    }
    assert absent(flags, "command-line", "files") == []


def test_links_lead_somewhere_in_the_markdown_too():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", text):
            path = (ROOT / page).parent / target
            assert path.exists(), (page, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
                slugs = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
                assert anchor in slugs, (page, target, anchor)


def test_no_page_has_a_name_that_sphinx_would_write_over():
    assert not {"docs/search.md", "docs/genindex.md", "docs/py-modindex.md"} & set(PAGES)


def test_the_stated_limits_are_those_of_the_code():
    rows = re.findall(r"\| ([\d,e]+) \| `([\w.]+)\.(\w+)` \|", PAGES["docs/limits.md"])
    assert len(rows) > 10
    for stated, module, name in rows:
        value = getattr(import_module(f"pymc_lindley.{module}"), name)
        assert value == float(stated.replace(",", ""))
