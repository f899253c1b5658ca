"""The README, the docs and the examples say what the package does."""

import re
import runpy
import shlex
from importlib.util import find_spec
from pathlib import Path

import pytest

import pymc_lindley as pml
from pymc_lindley.cli import main
from pymc_lindley.cli.arguments import build_parser

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}

pytestmark = pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.M | re.S)


def runnable():
    for page in PAGES:
        code = "".join(blocks(page, "python") + blocks(page, "console"))
        if code:
            compiles = re.search(r"sample\(|bayes|fit_model|--simulation", code)
            yield pytest.param(page, marks=[pytest.mark.slow] if compiles else [])


@pytest.mark.parametrize("page", list(runnable()))
def test_the_code_on_a_page_runs_and_prints_what_is_shown(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for content in blocks(page, "csv"):
        Path("bearings.csv").write_text(content)
    namespace = {}
    for code in blocks(page, "python"):
        if "import bambi" in code and not find_spec("bambi"):  # it is no dependency
            continue
        exec(compile(code, page, "exec"), namespace)
    for session in "".join(blocks(page, "console")).split("$ pymc-lindley ")[1:]:
        command, *shown = session.splitlines()
        capsys.readouterr()
        assert main(shlex.split(command, comments=True)) == 0
        printed = "".join(capsys.readouterr()).splitlines()
        assert [line for line in shown if line not in (*printed, "...", "")] == []


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted(path.name for path in ROOT.glob("examples/*.py")))
def test_examples(script):
    names = runpy.run_path(str(ROOT / "examples" / script))
    for idata in [names["idata"]] if "idata" in names else names["result"].posteriors.values():
        assert idata.sample_stats["diverging"].mean() < 0.01


def test_the_catalogue_page_matches_the_registry():
    rows = re.findall(
        r"^\| `(\w+)\((.*?)\)` \| (.*?) ?\| `(.*?)` \| (yes|no) \|", PAGES["catalogue.md"], re.M
    )
    assert {name: tuple(rest) for name, *rest in rows} == {
        name: (
            ", ".join(f.params),
            ", ".join(f.aliases),
            f.__doc__.split("``")[1],
            "yes" if f.has_scale else "no",
        )
        for name, f in pml.FAMILIES.items()
    }


def test_every_public_name_and_flag_is_documented():
    def absent(names, page):
        return [name for name in names if not re.search(rf"`{name}\b", PAGES[page])]

    assert absent(set(pml.__all__) - set(pml.FAMILIES), "api.md") == []
    assert absent(pml.generators.__all__, "own-families.md") == []
    assert absent([name for name in dir(pml.Frozen) if name[0] != "_"], "properties.md") == []
    commands = build_parser()._subparsers._group_actions[0].choices.values()
    flags = {
        flag for command in commands for flag in re.findall(r"--[a-z-]+", command.format_usage())
    }
    assert absent(flags, "command-line.md") == []


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target in re.findall(r"\]\(([^)#]+)", text):
            assert (ROOT / ("" if page == "README.md" else "docs") / target).exists(), (
                page,
                target,
            )
