"""The keywords of `sample`: which route serves them, and the defaults for the rest."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

# What nutpie is told directly, so that its compiled model can be kept.
_DIRECT = {
    *("draws", "tune", "chains", "cores", "target_accept", "random_seed", "nuts_sampler"),
    *("progressbar", "quiet", "discard_tuned_samples"),
}
# Keywords that name or show the model's own variables, which only the plain model has.
_BY_NAME = {"step", "initvals", "start", "callback", "idata_kwargs"}
# Keywords that only PyMC's own samplers heed.
_PYMC_ONLY = _BY_NAME | {"init", "n_init", "jitter_max_retries", "mp_ctx", "keep_warning_stat"}
# A second run has these settings, unless the caller chose more than how the first is shown.
_CAREFUL = {"tune": 1000, "draws": 4000, "target_accept": 0.995}
_COSMETIC = {"progressbar", "progressbar_theme", "quiet", "cores", "blas_cores", "random_seed"}
# A dense metric pays in up to so many dimensions; in more it trips on curved ridges.
_FEW = 3
_OWN_MODEL = "call pm.sample on build_model(...)"


def _parameters(function: Any) -> set[str]:
    found = inspect.signature(function).parameters.values()
    return {p.name for p in found if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)} - {"self"}


def _nuts_keywords() -> set[str]:
    """Return the keywords that ``pm.sample`` passes on to PyMC's own NUTS."""
    import pymc as pm
    from pymc.step_methods.hmc.base_hmc import BaseHMC

    own = {"vars", "model", "rng", "initial_point", "compile_kwargs", "target_accept"}
    return (_parameters(pm.NUTS.__init__) | _parameters(BaseHMC.__init__)) - own


def _refuse_the_unusable(given: Mapping[str, Any]) -> None:
    import pymc as pm

    known = _parameters(pm.sample) | _nuts_keywords() | {"nuts", "target_accept"}
    if pm.__version__.startswith("5."):
        known.add("start")
    if unknown := sorted(set(given) - known):
        raise TypeError(f"Neither sample nor pm.sample takes {', '.join(unknown)}.")
    if not given.get("return_inferencedata", True) or {"var_names", "trace", "model"} & {*given}:
        raise ValueError(f"For var_names, trace, model or a MultiTrace, {_OWN_MODEL}.")
    if "step" in given and not callable(given["step"]):
        raise ValueError(
            "A step that exists already belongs to another model. Pass its class or a function "
            f"that makes it, as in step=pm.Slice, or {_OWN_MODEL}."
        )
    if not 0 < given.get("target_accept", 0.5) < 1:
        raise ValueError(f"target_accept must lie between 0 and 1; got {given['target_accept']}.")
    for name, least in (("draws", 1), ("chains", 1), ("cores", 1), ("tune", 0)):
        if given.get(name, least) < least:
            raise ValueError(f"{name} must be at least {least}; got {given[name]}.")


@dataclass(frozen=True)
class Settings:
    """What the caller asked for.

    Attributes
    ----------
    given : dict
        The keywords for ``pm.sample``.
    sampler : str
    log_prior, log_likelihood : bool
        Whether to add these groups, which `sample` computes itself. The latter is None unless
        the caller said.
    pooled : bool
        Whether the model has terms of groups.
    """

    given: dict[str, Any]
    sampler: str
    log_prior: bool
    log_likelihood: bool | None
    pooled: bool = False

    @classmethod
    def parse(cls, keywords: Mapping[str, Any]) -> Settings:
        """Check the keywords before anything is compiled."""
        import pymc as pm

        given = {name: value for name, value in keywords.items() if value is not None}
        _refuse_the_unusable(given)
        given.pop("return_inferencedata", None)
        groups = dict(given.pop("idata_kwargs", {}))
        wanted = bool(groups.pop("log_prior", False)), groups.pop("log_likelihood", None)
        if groups:
            given["idata_kwargs"] = groups
        own = _PYMC_ONLY | _nuts_keywords()
        if pm.__version__.startswith("5."):  # which tells other samplers only target_accept
            own |= {"compile_kwargs"} | (
                {"nuts"} if {*given.get("nuts", ())} - {"target_accept"} else set()
            )
        elif given.get("nuts_sampler"):
            own -= {"initvals"}
        needs_pymc = sorted(own & {*given})
        sampler = given.get("nuts_sampler", "pymc" if needs_pymc else "nutpie")
        if needs_pymc and sampler != "pymc":
            raise ValueError(f"{sampler} would ignore {needs_pymc[0]}; use nuts_sampler='pymc'.")
        return cls(given, sampler, *wanted)

    @property
    def plain(self) -> bool:
        """Whether the plain model must be sampled."""
        return bool(_BY_NAME & {*self.given})

    @property
    def direct(self) -> bool:
        """Whether nutpie can be called without ``pm.sample``."""
        simple = isinstance(self.given.get("progressbar", True), bool)
        return self.sampler == "nutpie" and simple and {*self.given} <= _DIRECT

    @property
    def chosen(self) -> bool:
        """Whether the caller chose how to sample, which rules out a second run."""
        return bool({*self.given} - _COSMETIC)

    def dense(self, size: int, careful: bool) -> bool:
        """Tell whether to give nutpie a dense metric for `size` parameters."""
        own = {"nuts", "nuts_sampler_kwargs"} & {*self.given}
        return self.sampler == "nutpie" and size <= _FEW and not (careful or own or self.pooled)

    def options(self, size: int, careful: bool, seed: Any) -> dict[str, Any]:
        """Return all keywords. Draws are cheap beside compilation, so hard models get plenty."""
        options: dict[str, Any] = {
            "chains": 4,
            "tune": 400 if self.dense(size, careful) or (self.pooled and size <= _FEW) else 1000,
            "draws": 1000 * min(max(size - 1, 1), 3),
            "random_seed": seed,
            "nuts_sampler": self.sampler,
            "compute_convergence_checks": False,
        }
        own = {**self.given.get("nuts", {}), **self.given.get("nuts_sampler_kwargs", {})}
        if "step" not in self.given and "target_accept" not in own:
            options["target_accept"] = 0.98 if size > _FEW else 0.9 if self.pooled else 0.85
        # pm.sample writes into the dictionaries that it is given.
        given = {k: dict(v) if isinstance(v, dict) else v for k, v in self.given.items()}
        return options | (_CAREFUL if careful else {}) | given
