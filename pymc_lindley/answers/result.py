"""The questions that can be asked of any result. Each is answered by the module of its name."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from pymc_lindley.answers.acceleration import acceleration_factor
from pymc_lindley.answers.contrast import contrast
from pymc_lindley.answers.decisions.replacement import replacement
from pymc_lindley.answers.decisions.requirement import Demonstration, demonstrates
from pymc_lindley.answers.effects import effects
from pymc_lindley.answers.forecast import forecast, risks
from pymc_lindley.answers.inference import Inference
from pymc_lindley.answers.lives import Lives, lives
from pymc_lindley.answers.outlook import Outlook
from pymc_lindley.answers.predict import predict
from pymc_lindley.answers.repairs import Repairs, repairs
from pymc_lindley.data.lifetimes import Lifetimes
from pymc_lindley.distributions.properties.frozen import Frozen
from pymc_lindley.model.formula_text import Formula
from pymc_lindley.model.printing import Printable


def inference_of(result: Result) -> Inference:
    """Return what a result answers from, for our own modules."""
    return result._inference


class Result(Printable):
    """A fit, a comparison, a posterior or a system: anything that answers questions."""

    data: Any

    @property
    def _inference(self) -> Inference:
        raise NotImplementedError

    @property
    def title(self) -> str:
        """What was fitted to what, in a line."""
        raise NotImplementedError

    @property
    def formula(self) -> Formula:
        """The formula, as `fit` takes it; None if there is none."""
        return self._inference.spec.formula or None

    @property
    def has_curve(self) -> bool:
        """Whether there is a fitted distribution. A test with no failures has only bounds."""
        return self._inference.has_curve

    @property
    def doubts(self) -> list[str]:
        """The reasons to doubt any figure, as sentences."""
        inference = self._inference
        return [*inference.doubts, *(note for note in inference.data_notes() if note.doubt)]

    def conclusion(self) -> str:
        """Say what the figures rest on, and whether to believe it."""
        raise NotImplementedError

    def assumptions(self) -> list[str]:
        """Return what the figures assume beyond the model, such as priors, as sentences."""
        return [note for note in self._inference.data_notes() if not note.doubt]

    def predict(
        self,
        quantity: str | Callable[[Frozen], Any],
        at: ArrayLike | None = None,
        level: float = 0.95,
        *,
        covariates: Any = None,
        method: str = "auto",
        side: str = "both",
        given: float | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Estimate a quantity with a pointwise interval.

        A fit gives its maximum likelihood estimate and a confidence interval. A comparison or
        a posterior gives the median and the quantiles of its draws.

        Parameters
        ----------
        quantity : str or callable
            survival (or reliability), cdf, density, hazard, cumulative_hazard, quantile, mean (or
            mttf), restricted_mean or mean_residual_life. Or any smooth function from a `Frozen`
            law to a number, such as ``lambda law: law.var()``.
        at : float or array_like
            Ages, or probabilities for a quantile (0.1 is the B10 life). Not for the mean.
        level : float
            Such as 0.9, or 90.
        covariates : mapping or DataFrame, optional
            Needed if there is a formula.
        method : {"auto", "delta", "profile", "bootstrap"}
            For a fit, ``"auto"`` is the delta method where that is known to cover, and
            otherwise a likelihood ratio calibrated for few failures; ``"profile"`` is the plain
            one. For a comparison, any but ``"auto"`` averages the fits' own intervals, and
            ``"stacking"`` answers from the sampled posteriors.
        side : {"both", "lower", "upper"}
            A one-sided bound has the edge of the quantity's range at its other end.
        given : float, optional
            Consider only the units that survive to this age. Times are still ages, so a
            quantile or a mean less `given` is the remaining life.
        **options
            For ``method="bootstrap"``, as for `Fit.bootstrap`; `seed` is 0 by default.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``lower`` and ``upper``. ``attrs`` has the ``"method"`` that
            was used, ``"notes"`` in sentences (each with a ``code``), which rows are
            ``"extrapolated"``, and each row's ``"measure"``.

        Warns
        -----
        FitWarning
            If there is a reason to doubt a figure.

        Examples
        --------
        >>> import pymc_lindley as pml
        >>> data = pml.Lifetimes([310, 365, 420, 1200], [1, 1, 1, 0], weight=[1, 1, 1, 9])
        >>> b10 = pml.fit(pml.Weibull, data).predict("quantile", 0.1, 0.9, side="lower")
        >>> b10["lower"].round().item(), b10.attrs["method"]
        (39.0, 'calibrated likelihood ratio')
        """
        options |= {"covariates": covariates, "method": method, "side": side, "given": given}
        return predict(self._inference, quantity, at, level, **options).table()

    def lives(self, level: float = 0.95, covariates: Any = None, **how: Any) -> Lives:
        """Return the B10 and median life, beside those that the data show by themselves.

        Parameters
        ----------
        level : float
        covariates : mapping, optional
            One set of conditions; by default, typical ones.
        **how
            The `method` of `predict`, and its options.

        Returns
        -------
        Lives
        """
        return lives(self._inference, level, covariates, **how)

    def contrast(
        self,
        quantity: str,
        at: ArrayLike | None = None,
        covariates: Any = None,
        versus: Any = None,
        kind: str = "ratio",
        level: float = 0.95,
        *,
        side: str = "both",
        given: float | None = None,
        **how: Any,
    ) -> pd.DataFrame:
        """Compare a quantity between two sets of conditions.

        A covariate that is left out takes the values that it has among the units in the data.
        The quantity is then that of all those units together, whose survival curve is the mean
        of theirs. A group of a term such as ``(1|part)`` that is left out is a new group.

        If the groups differ in shape, the figures come from a model with a shape for each, or
        are withheld; a note says which.

        Parameters
        ----------
        quantity, at
            As for `predict`.
        covariates, versus : mapping
            The two sets of conditions, such as ``{"supplier": "B"}`` and ``{"supplier": "A"}``.
        kind : {"ratio", "difference"}
            The figure at `covariates` over, or less, that at `versus`.
        level, side, given, **how
            As for `predict`.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``lower`` and ``upper``. A comparison or a posterior adds
            ``prob_greater``, the probability that the figure is greater at `covariates`.
            ``attrs`` is as for `predict`, and lists the covariates that were ``"averaged"``.

        Examples
        --------
        >>> import pymc_lindley as pml
        >>> hours = [41, 55, 62, 70, 84, 98, 77, 90, 115, 121, 140, 166]
        >>> data = pml.Lifetimes(hours, covariates={"supplier": list("AAAAAABBBBBB")})
        >>> fit = pml.fit(pml.Weibull, data, formula="supplier")
        >>> b10 = fit.contrast("quantile", 0.1, {"supplier": "B"}, {"supplier": "A"})
        >>> b10["estimate"].round(1).item(), b10["lower"].item() > 1
        (1.7, True)
        """
        asked = quantity, at, covariates, versus, kind, level
        return contrast(self._inference, *asked, side=side, given=given, **how).table()

    def effects(self, level: float = 0.95, **how: Any) -> pd.DataFrame:
        """Return each coefficient of the formula as a ratio, with its interval.

        On time, that is how many times as long a unit lasts with one more of the covariate, or at
        that level than at the reference. On the hazard, it is the hazard ratio.

        Parameters
        ----------
        level : float
        **how
            The `method` of `predict`, and its options.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``lower`` and ``upper``. A fit adds ``p``, from a
            likelihood-ratio test of the whole term that the coefficient belongs to.
            ``attrs`` has the ``"method"``, the ``"notes"`` and each row's ``"measure"``.
        """
        return effects(self._inference, level, **how).table()

    def acceleration_factor(
        self, use: Any, test: Any = None, level: float = 0.95, *, side: str = "both", **how: Any
    ) -> pd.DataFrame:
        """Estimate how many times longer a unit lasts in use than on test.

        Parameters
        ----------
        use : mapping
            The value of each covariate of the formula, such as ``{"celsius": 40}``.
        test : mapping or DataFrame, optional
            By default, every set of conditions in the data.
        level, side, **how
            As for `predict`.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``lower`` and ``upper``, by the conditions of the test.
            ``attrs`` has the ``method`` and the ``notes``.
        """
        return acceleration_factor(self._inference, use, test, level, side=side, **how).table()

    def forecast(
        self,
        horizon: ArrayLike,
        fleet: Lifetimes | float | None = None,
        limit: float | None = None,
        sales: Mapping[Any, float] | None = None,
        *,
        spares: bool = False,
        usage: Any = None,
        cost: float | None = None,
        level: float = 0.95,
        by_period: bool = False,
        side: str = "both",
        seed: Any = 0,
    ) -> pd.DataFrame:
        """Count the failures to come among the units still running, each from its own age.

        Every unit whose last row is right-censored is taken to be in service. If the data have
        repairs, every unit is, and each can fail many times.

        Parameters
        ----------
        horizon : float or array_like
            How much longer each unit runs, in the unit of the data. For a returns chart, also
            the last period to count, such as ``"2025-12"``.
        fleet : Lifetimes, optional
            Its running units take the place of the data's. A number here is read as `level`.
        limit : float, optional
            The age since new past which failures do not count, as at the end of a warranty.
        sales : mapping, optional
            New units, by the time from now at which they enter service. With a formula they
            have the mix of covariates that the fleet has. For a returns chart, also by the period
            of shipment, such as ``{"2025-09": 2000}``.
        spares : bool
            Replace each failed unit by a new one, which can fail too. With ``side="upper"``,
            ``upper`` is the stock to hold.
        usage : str, float or array_like, optional
            How long each unit runs in a unit of calendar time, such as a column of hours a year.
            The horizon and the times of sales are then in that unit; `limit` is still an age.
        cost : float, optional
            Of one failure. It adds the columns ``cost``, ``cost_lower`` and ``cost_upper``.
        level : float
        by_period : bool
            Count from each horizon to the next, and not from now.
        side : {"both", "lower", "upper"}
            A one-sided bound has 0, or the most that can fail, at its other end.
        seed : int, optional
            For the draws of a fit's parameters. By default every call gives the same answer.

        Returns
        -------
        DataFrame
            By horizon, the expected count as ``estimate``, and a prediction interval, ``lower``
            to ``upper``, that allows for both chance and estimation. ``attrs`` has the
            ``method``, the ``notes``, the ``assumptions`` and the number of units ``running``.
            For a returns chart, ``periods`` names each row in its calendar.
        """
        if isinstance(fleet, float | Real):
            level = float(fleet)
            fleet = None
        outlook = Outlook(self._inference, fleet, limit, sales, spares=spares, usage=usage)
        answer = forecast(outlook, horizon, level, side, seed, by_period=by_period, cost=cost)
        return answer.table()

    def risks(
        self,
        horizon: float,
        fleet: Lifetimes | None = None,
        limit: float | None = None,
        *,
        usage: Any = None,
        level: float = 0.95,
        side: str = "both",
        seed: Any = 0,
    ) -> pd.DataFrame:
        """List the running units by their chance to fail within a horizon, the highest first.

        Parameters
        ----------
        horizon : float
        fleet, limit, usage, level, side, seed
            As for `forecast`.

        Returns
        -------
        DataFrame
            A row for each running row, under its label, or else its line or position.
            ``estimate``, ``lower`` and ``upper`` are one unit's chance of at least one failure.
            ``age`` is its age (under renewal, since its last repair), and ``units`` the number
            that the row stands for.
        """
        outlook = Outlook(self._inference, fleet, limit, usage=usage)
        return risks(outlook, horizon, level, side, seed).table()

    def repairs(
        self, at: ArrayLike | None = None, level: float = 0.95, *, covariates: Any = None
    ) -> Repairs:
        """Say whether repairs are coming faster, how many to expect, and which kind they are.

        Parameters
        ----------
        at : float or array_like, optional
            Ages since new. By default the oldest in the data, which gives the current figures.
        level : float
        covariates : mapping, optional
            One set of conditions; by default, typical ones.

        Returns
        -------
        Repairs
        """
        return repairs(self._inference, at, level, covariates)

    def replacement(
        self,
        planned: float,
        failure: float,
        discount: float = 0.0,
        covariates: Any = None,
        *,
        level: float = 0.95,
        side: str = "both",
        repair: str | None = None,
        seed: Any = 0,
    ) -> pd.DataFrame:
        """Find the age at which to replace a unit that has not failed, and what that saves.

        A fit gives the best age at its estimates. Any other result gives the age whose cost rate
        has the least mean over the draws.

        Parameters
        ----------
        planned, failure : float
            The cost of a planned replacement, and the whole cost of a failure.
        discount : float
            A continuous rate, for one unit of the data's time.
        covariates : mapping, optional
            One set of conditions. Needed if there is a formula.
        level, side
            As for `predict`.
        repair : {"renewal", "minimal"}, optional
            Whether a failed unit is replaced, or repaired to the state that it was in. By default
            as in the data, and replaced if they have no repairs.
        seed : int, optional

        Returns
        -------
        DataFrame
            The rows ``age``, which is infinite if none pays; ``cost_rate``, for one unit of time;
            and ``saving``, as a share of the cost of running to failure. The last two are those
            of the estimated age. ``attrs`` also has the ``verdict`` in words, the
            ``chance_to_pay`` and the cost rate of ``run_to_failure``.

        Examples
        --------
        >>> import pymc_lindley as pml
        >>> fit = pml.fit(pml.Weibull, [410, 620, 750, 840, 930, 1080, 1210, 1500])
        >>> fit.replacement(planned=1, failure=5).loc["age", "estimate"].round().item()
        520.0
        """
        options = {"level": level, "side": side, "repair": repair, "seed": seed}
        answer = replacement(self._inference, planned, failure, discount, covariates, **options)
        return answer.table()

    def demonstrates(
        self,
        reliability: float,
        at: float,
        confidence: float = 0.9,
        *,
        covariates: Any = None,
        seed: Any = 0,
    ) -> Demonstration:
        """Say whether the data show that a share of the units survive to an age.

        A test in which all survivors ran about equally long is judged as `plan` would, by its count
        of failures: if it lasted about `at`, or the model has one free parameter.

        Parameters
        ----------
        reliability, at : float
            The requirement. A B10 life of 25,000 is 0.9 at 25,000.
        confidence : float
        covariates : mapping, optional
            One set of conditions. Needed if there is a formula.
        seed : int, optional

        Returns
        -------
        Demonstration
            Its ``outcome`` is ``"shown"``, ``"not shown"`` or ``"refuted"``, and its ``bound`` is
            the one-sided lower bound on the reliability.

        Examples
        --------
        >>> import pymc_lindley as pml
        >>> test = pml.Lifetimes([640, 1000], [1, 0], weight=[1, 37])
        >>> pml.fit(pml.Exponential, test).demonstrates(0.9, at=1000).verdict
        'Shown: with 90% confidence the reliability at 1000 is at least 90.1%, and 90% is required.'
        """
        options = {"covariates": covariates, "seed": seed}
        return demonstrates(self._inference, reliability, at, confidence, **options)
