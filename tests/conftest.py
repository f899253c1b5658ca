import gc
import os

import numpy as np
import pytest
from hypothesis import settings

import pymc_lindley as pml

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def air():
    return pml.load_dataset("air_conditioning")


@pytest.fixture(scope="session")
def every_kind():
    """Exact, right, left and interval rows, with late entry and counts."""
    return pml.Lifetimes.intervals(
        [1.2, 2.5, 3.0, 0.0, 1.0, 2.0, 4.0, 0.0, 0.7, 5.5, 0.0],
        [1.2, 2.5, np.inf, 0.8, 2.0, 3.5, np.inf, 2.2, 0.7, 5.5, np.inf],
        entry=[0, 1.0, 0.5, 0, 0, 1.5, 0, 0.4, 0, 2.0, 0],
        weight=[2, 1, 3, 2, 4, 1, 1, 1, 1, 1, 1],
    )


@pytest.fixture
def interpreted():
    """Run PyTensor graphs without a compiler, which is quicker for a few evaluations."""
    import pytensor

    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


def pytest_collection_finish():
    # PyTensor's graphs are millions of small objects, and the collector would keep rereading them.
    gc.freeze()
    gc.set_threshold(100_000, 10, 10)
