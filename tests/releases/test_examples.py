"""What each release's README and manual showed still runs, and gives the same values."""

import json
from pathlib import Path

import pytest

from tests.releases.pages import PAGES, VALUES, run, samples

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")]

EXPECTED = json.loads(VALUES.read_text())
ROOT = Path(__file__).parents[2]
MANUAL = "".join(p.read_text("utf-8") for p in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")])


def still_shown(page):
    """Tell whether today's manual has all of a page's code, which its own test then runs."""
    pieces = [
        piece
        for language, code in PAGES[page]
        for piece in (code.splitlines() if language == "console" else [code])
    ]
    return all(piece in MANUAL for piece in pieces)


@pytest.mark.parametrize("page", [p for p in PAGES if not (samples(p) and still_shown(p))])
def test_a_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert PAGES[page]
    found = run(page)
    for name, figures in ({} if samples(page) else EXPECTED[page]).items():
        assert found[name] == pytest.approx(figures, rel=1e-4, nan_ok=True), name
