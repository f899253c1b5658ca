"""The names that we use although their libraries do not publish them.

Any release may move or change one. So each is looked up here, and its user has a public route for
when it is gone, which is slower but gives the same result.
"""

from __future__ import annotations

import importlib
import operator
from typing import Any

# Each name, where it lives, and the public route. No module means an attribute of an object.
NAMES = {
    "from_pyfunc": ("nutpie.compiled_pyfunc", "nutpie.compile_pymc_model"),
    "vm.jit_fn": (None, "calling the compiled PyTensor function itself"),
    "register_funcify_and_cache_key": (
        "pytensor.link.numba.dispatch.basic",
        "Numba's object mode, which calls the op's NumPy form",
    ),
    "_vectorize_node": ("pytensor.graph.replace", "PyTensor's own wrapper for a batch"),
}


def find(name: str, owner: Any = None) -> Any:
    """Return one of `NAMES`, from its module or from `owner`; None if it is gone."""
    module, _ = NAMES[name]
    try:
        return operator.attrgetter(name)(importlib.import_module(module) if module else owner)
    except (ImportError, AttributeError):
        return None
