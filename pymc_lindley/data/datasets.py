"""The seven data sets that the papers analyse, and one fleet with few failures."""

from __future__ import annotations

import difflib
from importlib import resources

import numpy as np

from pymc_lindley.data.lifetimes import Lifetimes

DATASETS = {
    "air_conditioning": "Hours between failures of an aircraft's air conditioning. "
    "Linhart and Zucchini (1986), as printed by Bantan et al. (2020).",
    "aarset": "Lifetimes of 50 devices. Aarset (1987). Bantan et al. (2020) print 47 of them; "
    "the missing 18, 67 and 85 are restored.",
    "repair_times": "Hours to repair an airborne transceiver. "
    "Jørgensen (1982), as printed by Eltehiwy.",
    "turbocharger": "Thousands of hours to the failure of a turbocharger. "
    "Xu et al. (2003), as printed by Makubate et al. (2021).",
    "bladder_cancer": "Months of remission from bladder cancer. "
    "Lee and Wang (2003), from public listings.",
    "glass_fibres": "Strengths of glass fibres. "
    "Smith and Naylor (1987), as printed by Makubate et al. (2021).",
    "silicon_nitride": "Fracture toughness of silicon nitride, in MPa m^(1/2). Analysed by "
    "Nadarajah and Kotz (2007), as printed by Makubate et al. (2021).",
    "bearing_cage": "Hours of service of 1,703 bearing cages in jet engines, of which 6 failed. "
    "Abernethy et al. (1983), as listed by Meeker and Escobar.",
}
# The others are strengths, or have no unit on record.
_TIME_UNITS = {
    **dict.fromkeys(("air_conditioning", "repair_times", "bearing_cage"), "hours"),
    "turbocharger": "thousand hours",
    "bladder_cancer": "months",
}


def load_dataset(name: str) -> Lifetimes:
    """Load a bundled data set. All but bearing_cage are complete samples.

    Parameters
    ----------
    name : str
        One of air_conditioning, aarset, repair_times, turbocharger, bladder_cancer,
        glass_fibres, silicon_nitride and bearing_cage.

    Returns
    -------
    Lifetimes
        Its `source` names the unit and the origin.

    Examples
    --------
    >>> load_dataset("aarset")
    Lifetimes(50 units: 50 failures)
    """
    if name not in DATASETS:
        options = difflib.get_close_matches(name, DATASETS) or DATASETS
        raise ValueError(f"No data set is called {name!r}. Try {', '.join(options)}.")
    text = (resources.files(__package__) / "sets" / f"{name}.csv").read_text()
    time, *rest = np.loadtxt(text.split()[1:], delimiter=",", ndmin=2).T
    data = Lifetimes(time, rest[0], weight=rest[1]) if rest else Lifetimes(time)
    data.source = f"{name}: {DATASETS[name]}"
    data.time_unit = _TIME_UNITS.get(name, "")
    return data
