"""Turn formulas into MathML while the site is built, so that a browser fetches no script."""

from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx


def _inline(writer: Any, node: nodes.math) -> None:
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _block(writer: Any, node: nodes.math_block) -> None:
    # The converter lacks `aligned`, and browsers lack MathML's alignment: set each line alone.
    text = node.astext().replace(r"\begin{aligned}", "").replace(r"\end{aligned}", "")
    lines = (convert(line.replace("&", ""), display="block") for line in text.split(r"\\"))
    writer.body.append(f'<div class="formula">{"".join(lines)}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the renderer ``mathml``."""
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
    return {"parallel_read_safe": True}
