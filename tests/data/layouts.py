"""Known life data in random layouts. Run this module to count how often the reader asks."""

import io
import sys
import warnings
from collections import Counter
from datetime import date, timedelta

import numpy as np

import pymc_lindley as pml

INF = np.inf
PLAIN = {
    "time": ["time", "Hours", "Time (h)", "cycles", "duration", "Miles"],
    "status": ["status", "Event", "State", "failed"],
    "count": ["count", "Freq", "n", "Qty"],
    "lower": ["lower", "Left", "lower_bound"],
    "upper": ["upper", "Right", "upper_bound"],
    "entry": ["entry", "entry_time"],
    "cutoff": ["cutoff", "right_truncation"],
    "mode": ["mode", "Failure Mode", "cause"],
    "start": ["install_date", "start", "Commissioned"],
    "end": ["removal_date", "end", "Failure date"],
    "failures": ["failures", "No. failed"],
    "suspensions": ["suspensions", "No. censored"],
    "inspected": ["inspected", "n_tested"],
}
UNFAMILIAR = "Laufzeit Befund Stueck AVAL V3 esito Menge qx Zork durata Kzw Wert kohta y2".split()
STATUSES = [
    ("1", "0"),
    ("F", "S"),
    ("Failed", "Censored"),
    ("yes", "no"),
    ("1:DECEASED", "0:LIVING"),
]
ODD_STATUSES = [("broke", "intact"), ("kaputt", "ganz"), ("x", ""), ("fail", "pass")]


class Case:
    """The columns of a file, and the rows (lower, upper, entry, cutoff, count) that it holds."""

    def __init__(self, seed, plain):
        self.rng = rng = np.random.default_rng([seed, plain])
        self.plain, self.columns, self.spare_names = plain, {}, rng.permutation(UNFAMILIAR).tolist()
        self.n = n = int(rng.integers(12, 40))
        self.time = np.round(rng.choice([30, 900]) * rng.weibull(1.8, n) + 3, rng.integers(2))
        self.failed = rng.permutation(np.arange(n) < rng.integers(3, n - 2))
        self.lower, self.upper = self.time, np.where(self.failed, self.time, INF)
        self.entry, self.cutoff, self.count = np.zeros(n), np.full(n, INF), np.ones(n)
        self.kind = self.pick(LAYOUTS)
        getattr(self, self.kind)()

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def add(self, role, cells, odd=0.4):
        familiar = self.plain or self.rng.random() > odd
        name = self.pick(PLAIN[role]) if familiar else self.spare_names.pop()
        self.columns[name] = [c if isinstance(c, str) else f"{c:g}" for c in cells]

    def add_status(self):
        yes, no = self.pick(STATUSES + ODD_STATUSES * (not self.plain))
        self.add("status", np.where(self.failed, yes, no).tolist())

    def add_count(self):
        self.count = np.where(self.failed, 1, self.pick([1, 20])) * self.rng.integers(1, 6, self.n)
        self.add("count", self.count)

    def complete(self):
        self.upper = self.time
        self.add("time", self.time)

    def censored(self):
        self.add("time", self.time)
        self.add_status()

    def marked(self):
        self.add(
            "time",
            [f"{t:g}{'' if f else '+'}" for t, f in zip(self.time, self.failed, strict=True)],
        )

    def grouped(self):
        self.censored()
        self.add_count()

    def late_entry(self):
        self.censored()
        self.entry = np.floor(self.time * self.rng.uniform(0.5, 0.95, self.n))
        self.add("entry", self.entry)

    def truncated(self):
        self.complete()
        self.cutoff = np.ceil(self.time * self.rng.uniform(1, 1.5, self.n))
        self.add("cutoff", self.cutoff)

    def modes(self):
        self.add("time", self.time)
        labels = self.rng.choice(["Wear", "Crack", "Seal leak"], self.n)
        self.add(
            "mode", np.where(self.failed, labels, self.pick(["Censored", "Suspended"])).tolist()
        )

    def open_bounds(self):
        self.upper = np.where(self.failed, self.time + self.rng.integers(1, 50, self.n), INF)
        blank = self.pick(["*", "", "inf", "NA"])
        self.add("lower", self.lower)
        self.add("upper", [u if u < INF else blank for u in self.upper])
        self.add_count()

    def named_censoring(self):
        kinds = self.rng.permutation(np.resize(["Left", "Right", "Interval", "Exact"], self.n))
        later = self.time + (kinds == "Interval") * 25
        self.lower = np.where(kinds == "Left", 0, self.time)
        self.upper = np.where(kinds == "Right", INF, later)
        self.add("lower", self.time)
        self.add("upper", later)
        self.add("status", kinds.tolist())
        self.add_count()

    def current_status(self):
        self.lower = np.where(self.failed, 0, self.time)
        self.add("time", self.time)
        self.add("status", np.where(self.failed, "Left", "Right").tolist())
        self.add_count()

    def dates(self):
        self.lower = np.ceil(self.time)
        self.upper = np.where(self.failed, self.lower, INF)
        starts = [date(2015, 1, 13) + timedelta(int(d)) for d in self.rng.integers(0, 900, self.n)]
        form = self.pick(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%Y%m%d"])
        self.add("start", [day.strftime(form) for day in starts])
        ends = [day + timedelta(t) for day, t in zip(starts, self.lower, strict=True)]
        self.add("end", [day.strftime(form) for day in ends])
        self.add_status()

    def two_lists(self):
        self.add("failures", [t if f else "" for t, f in zip(self.time, self.failed, strict=True)])
        self.add(
            "suspensions", ["" if f else t for t, f in zip(self.time, self.failed, strict=True)]
        )

    def _tallied(self, lowest):
        failures, survivors = self.rng.integers(0, 9, self.n), self.rng.integers(1, 30, self.n)
        self.lower, self.upper = np.r_[lowest, self.time], np.r_[self.time, np.full(self.n, INF)]
        self.entry, self.cutoff = np.tile(self.entry, 2), np.tile(self.cutoff, 2)
        self.count = np.r_[failures, survivors]
        self.add("time", self.time)
        self.add("failures", failures)
        return failures, survivors

    def two_counts(self):
        self.add("suspensions", self._tallied(self.time)[1])

    def inspections(self):
        self.add("inspected", sum(self._tallied(np.zeros(self.n))))

    def _distractions(self):
        rng, n = self.rng, self.n
        found = {
            "id": np.arange(1, n + 1),
            "Serial No": rng.permutation(9000)[:n] + 1000,
            "year": rng.integers(2005, 2020, n),
            "cost": rng.integers(200, 3000, n),
            "Temp (C)": rng.choice([40, 60, 80], n),
            "dose": rng.integers(1, 6, n),
            "batch": rng.choice(["A", "B", "C"], n),
            "supplier": rng.choice(["Acme", "Bolt Co"], n),
        }
        if not self.plain:
            found |= {
                "side": rng.choice(["left", "right"], n),
                "month": rng.integers(1, 13, n),
                "repair_time": rng.integers(1, 99, n),
                "warranty_months": rng.choice([12, 24, 36], n),
                "prior_failure": rng.integers(0, 2, n),
                "logged": [f"2024-03-{day:02}" for day in rng.integers(1, 29, n)],
                self.spare_names.pop(): rng.integers(0, 2, n),
                self.spare_names.pop(): rng.integers(1, 9, n),
                self.spare_names.pop(): np.round(rng.uniform(1, 500, n), 1),
            }
        chosen = rng.choice(list(found), rng.integers(4), replace=False)
        return {str(name): list(map(str, found[name])) for name in chosen}

    def text(self):
        columns = self.columns | self._distractions()
        order = self.rng.permutation(list(columns))
        rows = [list(order), *zip(*(columns[name] for name in order), strict=True)]
        separator = self.pick([",", ";", "\t", "aligned"])
        if separator == "aligned":
            lines = ["".join(cell.ljust(19) for cell in row).rstrip() for row in rows]
        else:
            lines = map(separator.join, rows)
        return self.pick(["", "", "Field returns 2024\n\n"]) + "\n".join(lines) + "\n"

    def holds(self, data):
        """Tell whether `data` are the units that were written."""
        entry = np.zeros(len(data)) if data.entry is None else data.entry
        cutoff = np.full(len(data), INF) if data.cutoff is None else data.cutoff
        ours = units(self.lower, self.upper, self.entry, self.cutoff, self.count)
        return ours == units(data.lower.clip(0), data.upper, entry, cutoff, data.weight)


LAYOUTS = (
    "complete censored marked grouped late_entry truncated modes open_bounds named_censoring "
    "current_status dates two_lists two_counts inspections"
).split()


def units(*columns):
    counted = Counter()
    for *row, count in zip(*columns, strict=True):
        counted[tuple(np.round(row, 6))] += count
    return +counted


def verdict(case, text):
    """Return "right", "wrong", "asks" (with the right flags among others) or "asks in vain"."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return "right" if case.holds(pml.read_lifetimes(io.StringIO(text))) else "wrong"
        except ValueError as error:
            choices = getattr(error, "choices", ())
            answers = [pml.read_lifetimes(io.StringIO(text), **choice) for choice in choices]
            return "asks" if any(map(case.holds, answers)) else "asks in vain"


if __name__ == "__main__":
    for plain in (True, False):
        cases = (Case(seed, plain) for seed in range(int(sys.argv[1])))
        print("plain" if plain else "unfamiliar", Counter(verdict(c, c.text()) for c in cases))
