import pytest
from matplotlib.figure import Figure

import pymc_lindley as pml
from pymc_lindley.report import markup


@pytest.fixture
def written(tmp_path, monkeypatch):
    """Write a report, and return its first page and the rest. Pictures are drawn but not saved."""

    def only_draw(picture, width):
        picture.draw(ax=Figure().subplots())
        return b""

    def write(result, **options):
        pml.write_report(result, tmp_path / "report.html", **options)
        page = (tmp_path / "report.html").read_text(encoding="utf-8")
        assert "is not drawn" not in page
        return page.split("</section>")

    monkeypatch.setattr(markup, "rendered", only_draw)
    return write
