"""The posteriors of a comparison as plain data, in a form that ArviZ 0.x and 1.x both read."""

from __future__ import annotations

import base64
import zlib
from typing import Any

import numpy as np

from pymc_lindley.bayes import arviz_compat
from pymc_lindley.data import plain
from pymc_lindley.data.plain import State


def _variable_state(variable: Any) -> State:
    values = variable.to_numpy()
    state = {"dims": list(variable.dims), "shape": list(values.shape), "attrs": variable.attrs}
    if values.dtype.kind not in "fiub":
        cells = [plain.cell_state(value) for value in values.ravel().tolist()]
        return state | {"type": "str" if values.dtype.kind == "U" else "object", "cells": cells}
    # A log-likelihood has millions of numbers, which as decimals are slow and twice the size.
    packed = base64.b64encode(zlib.compress(values.tobytes(), 1)).decode()
    return state | {"type": values.dtype.str, "bytes": packed}


def _variable_from(state: State) -> tuple:
    if "cells" in state:
        values = np.array([plain.cell_from(cell) for cell in state["cells"]], state["type"])
    else:
        values = np.frombuffer(zlib.decompress(base64.b64decode(state["bytes"])), state["type"])
    return state["dims"], values.reshape(state["shape"]).copy(), state["attrs"]


def to_state(idata: Any) -> State:
    """Return every group of what `sample` returned."""
    return {
        name: {
            "variables": {key: _variable_state(v) for key, v in group.data_vars.items()},
            "coords": {key: _variable_state(v) for key, v in group.coords.items()},
            "attrs": dict(group.attrs),
        }
        for name, group in arviz_compat.groups(idata).items()
    }


def from_state(state: State) -> Any:
    """Undo `to_state`."""
    import xarray

    groups = {}
    for name, group in state.items():
        variables, coords = (
            {key: _variable_from(variable) for key, variable in group[part].items()}
            for part in ("variables", "coords")
        )
        groups[name] = xarray.Dataset(variables, coords, group["attrs"])
    return arviz_compat.from_groups(groups)
