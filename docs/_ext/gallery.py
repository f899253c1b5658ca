"""Write a page for each family of the catalogue, and their index, into docs/gallery."""

import io
import re
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure
from sphinx.application import Sphinx

import pymc_lindley as pml
from pymc_lindley.distributions.catalogue import classical, competitors, headline, rivals, submodels

GROUPS = {
    "Headline models": headline,
    "Classical laws": classical,
    "Named sub-models": submodels,
    "The papers' competitors": competitors,
    "Other usual rivals": rivals,
}
CURVES = {"pdf": "Density", "hazard": "Hazard"}
# Text stays text, and nothing random or dated is written, so an unchanged picture is the same file.
STYLE = {"svg.fonttype": "none", "svg.hashsalt": "gallery", "font.size": 9}

MODEL = """\
```python
import numpy as np
import pymc as pm
import pymc_lindley as pml

# Put your own times here. These are simulated, from a test that ended at time 2.
lives = pml.{name}.freeze({example}).rvs(100, 1)
data = pml.Lifetimes(np.minimum(lives, 2), event=lives <= 2)

with pm.Model() as model:
{priors}
    pml.observe("life", pml.{name}, data, {arguments})
    idata = pm.sample()
```

These priors suit times near 1. `pml.sample(pml.{name}, data)` takes
[priors that follow the data's unit](../default-priors.md), and `pml.fit(pml.{name}, data)` needs
none. `pml.{name}.dist({params})` serves in `pm.Censored` and
[elsewhere in PyMC](../pymc-models.md)."""


def _prior(family: pml.Family, name: str) -> str:
    """Return a prior that keeps to the parameter's domain, for any of the gallery's values."""
    domain, value = family.chain.parameters[name], family.record.examples[0][name]
    if domain.dependent:  # the part of the domain that no other parameter can take away
        if domain.lower > -float("inf"):
            return f'pm.Uniform("{name}", {domain.lower:g}, 0)'
        return f'pm.TruncatedNormal("{name}", 0, 1, upper=0)'
    if domain.link == "logit":
        return f'pm.Uniform("{name}", {domain.lower:g}, {domain.upper:g})'
    if domain.link == "identity":
        return f'pm.Normal("{name}", {value:g}, 1)'
    return f'pm.LogNormal("{name}", 0, 1)'


def model_block(family: pml.Family) -> str:
    """Return a censored model of the family, ready to paste."""
    return MODEL.format(
        name=family.name,
        example=", ".join(f"{name}={x:g}" for name, x in family.record.examples[0].items()),
        priors="\n".join(f"    {name} = {_prior(family, name)}" for name in family.params),
        arguments=", ".join(f"{name}={name}" for name in family.params),
        params=", ".join(family.params),
    )


def _case(condition: str, law: str) -> str:
    name = re.match(r"\w*", law)[0]
    shown = f"[`{law}`]({name}.md)" if name in pml.FAMILIES else f"`{law}`"
    return f"- At `{condition}` it is {shown}." if condition else f"- It is also {shown}."


def _cases(family: pml.Family) -> list[str]:
    wider = [
        f"[{other.name}]({other.name}.md)"
        for other in pml.FAMILIES.values()
        if any(when and law.startswith(f"{family.name}(") for when, law in other.record.cases)
    ]
    lines = [_case(*case) for case in family.record.cases]
    return lines + [f"- It is a special case of {', '.join(wider)}."] * bool(wider)


def _cautions(family: pml.Family) -> list[str]:
    unit = (
        "It has no scale parameter, so its fit depends on the time unit. "
        f"`pml.generators.scaled(pml.{family.name})` adds one."
    )
    spike = "Its density can form a [spike](../maximum.md#spikes-edges-and-bounds) on one failure."
    return [unit] * (not family.has_scale) + [spike] * family.unbounded_likelihood


def page(family: pml.Family) -> str:
    """Return a family's page, in Markdown."""
    record, name = family.record, family.name
    aliases = f", also called {', '.join(family.aliases)}" if family.aliases else ""
    rows = [
        f"| `{own}` | `{family.chain.parameters[own].describe(own)}` | {meaning} |"
        for own, meaning in family.meanings.items()
    ]
    parts = [
        f"# {name}",
        f"{record.title}{aliases}. {record.remark}",
        " ".join(f"![{title} of {name}]({name}-{curve}.svg)" for curve, title in CURVES.items()),
        "The hazard is the failure rate of the units that have lasted so far.",
        "## Formula",
        f"For {'any x' if family.chain.whole_line else 'x > 0'}:",
        f"$$\n{record.latex}\n$$",
        record.legend,
        "## Parameters",
        "\n".join(["| Name | Domain | What it does |", "|---|---|---|", *rows]),
        " ".join(_cautions(family)),
        "## Special cases",
        "\n".join(_cases(family)) or "None is in the catalogue.",
        "## In a model",
        model_block(family),
        "## Source",
        f"The parameters follow {record.source}.",
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def picture(family: pml.Family, curve: str) -> str:
    """Return one of `CURVES` at the family's example values, as SVG."""
    with mpl.rc_context(STYLE):
        figure, text = Figure(figsize=(3.7, 3.3)), io.StringIO()
        ax = figure.add_axes((0.16, 0.13, 0.81, 0.62))
        pml.plots.shapes(family, family.record.examples, curve, ax=ax)
        ax.set(title="", ylabel=CURVES[curve])
        ax.legend(loc="lower left", bbox_to_anchor=(-0.02, 1), frameon=False, fontsize=8)
        figure.savefig(text, format="svg", metadata={"Date": None})
    return text.getvalue()


def index() -> str:
    """Return the cards and the table of contents that catalogue.md includes."""
    parts = []
    for title, module in GROUPS.items():
        names = [name for name in vars(module) if name in pml.catalogue.__all__]
        cards = [f"- [![](gallery/{n}-pdf.svg) {n}](gallery/{n}.md)" for n in names]
        tree = ["```{toctree}", ":hidden:", *(f"gallery/{name}" for name in names), "```"]
        parts += [f"## {title}", "\n".join(["```{container} cards", *cards, "```", "", *tree])]
    return "\n\n".join(parts) + "\n"


def write(app: Sphinx) -> None:
    """Bring the folder up to date. Sphinx reads a file again only if it was touched."""
    folder, files = Path(app.srcdir) / "gallery", {"_index.md": index()}
    for name, family in pml.FAMILIES.items():
        files[f"{name}.md"] = page(family)
        files |= {f"{name}-{curve}.svg": picture(family, curve) for curve in CURVES}
    folder.mkdir(exist_ok=True)
    for path in folder.iterdir():
        if path.name not in files:
            path.unlink()
    for name, text in files.items():
        if not (path := folder / name).exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8")


def setup(app: Sphinx) -> dict[str, bool]:
    """Write the gallery before the pages are read."""
    app.connect("builder-inited", write)
    return {"parallel_read_safe": True}
