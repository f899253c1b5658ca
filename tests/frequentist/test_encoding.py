"""A covariate means the same in a fit and in its predictions."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pymc_lindley as pml

RNG = np.random.default_rng(1)
AGE, GRADE = RNG.integers(20, 80, 120), RNG.integers(1, 4, 120)
LIFE = np.exp(5 - 0.0003 * AGE**2 - 0.7 * (GRADE - 1)) * RNG.weibull(2, 120)
FLAG = RNG.random(120) < 0.5


def fitted(formula, family="Weibull", **covariates):
    return pml.fit(family, pml.Lifetimes(LIFE, covariates=covariates), formula=formula)


@pytest.mark.parametrize("dtype", ["int8", "uint8", "Int8", "int64", "float16"])
def test_narrow_numbers_do_not_wrap_around(dtype):
    age = pd.Series(AGE, dtype=dtype)
    fit = fitted("I(age**2)", age=age)
    assert fit.nll == pytest.approx(526.90, abs=0.005)
    assert fit.distribution_at({"age": age}).median() == pytest.approx(
        fit.distribution_at({"age": AGE * 1.0}).median()
    )
    assert fitted("I(age**12)", age=age).nll == pytest.approx(fitted("x", x=AGE**12.0).nll)


@pytest.mark.parametrize(
    ("formula", "same"),
    [
        ("I(age - age.mean())", "age"),
        ("I((age - np.mean(age)) / age.std())", "age"),
        ("I(age / max(age)) + I(age**2 / len(age))", "age + I(age**2)"),
        ("C(age > age.median())", f"I(age > {np.median(AGE)})"),
        ("np.digitize(age, np.quantile(age, [0.5]))", f"I(age >= {np.median(AGE)})"),
    ],
)
def test_statistics_in_a_formula_are_those_of_the_fitted_data(formula, same):
    one, other = (fitted(text, age=AGE) for text in (formula, same))
    assert "_statistic" not in "".join(one.params.index)
    for age in (25, 75):
        medians = (fit.distribution_at({"age": age}).median() for fit in (one, other))
        assert next(medians) == pytest.approx(next(medians))


@pytest.mark.parametrize("formula", ["age.rank()", "np.cumsum(age)", "I(age / age.size)"])
def test_what_cannot_be_frozen_is_refused_for_new_units(formula):
    with pytest.raises(ValueError, match=r"center\(x\)"):
        fitted(formula, age=AGE).predict("quantile", 0.5, covariates={"age": 75})


@pytest.mark.parametrize(
    ("formula", "grade"),
    [("C(grade)", GRADE), ("grade", pd.Categorical(GRADE, [0, 1, 2, 3]))],
)
def test_numbered_levels(formula, grade):
    fit = fitted(formula, grade=grade)
    for asked in (
        [1, 2, 3],
        [1.0, 2.0, 3.0],
        ["1", "2", "3"],
        pd.Categorical([1, 2, 3], [3, 2, 1]),
    ):
        cdf = fit.distribution_at({"grade": asked}).cdf(20)
        assert cdf == pytest.approx([0.137, 0.375, 0.620], abs=5e-4)
    for unseen in (0, 1.5):
        with pytest.raises(ValueError, match=r"grade\)? are 1, 2, 3"):
            fit.distribution_at({"grade": unseen})


@pytest.mark.parametrize("formula", ["flag", "C(flag)"])
def test_truth_values_can_be_asked_as_numbers(formula):
    fit = fitted(formula, "LogNormal", flag=FLAG)
    medians = np.exp([np.log(LIFE[rows]).mean() for rows in (FLAG, ~FLAG)])
    assert fit.distribution_at({"flag": [1, 0]}).median() == pytest.approx(medians)
    with pytest.raises(ValueError, match="flag are False, True"):
        fit.distribution_at({"flag": 2})


def test_values_that_the_fit_could_not_have_seen():
    with pytest.raises(ValueError, match=r"C\(age // 20\) are 1, 2, 3"):
        fitted("C(age // 20)", age=AGE).distribution_at({"age": 85})
    with pytest.raises(ValueError, match="age was fitted as numbers; got 'old'"):
        fitted("age", age=AGE).distribution_at({"age": "old"})
    with pytest.raises(ValueError, match="arm are 'a', 'b'"):
        fitted("I(arm == 'b')", arm=np.where(FLAG, "a", "b")).distribution_at({"arm": "B"})


def test_bands_and_dates(tmp_path):
    fit = fitted("band", "LogNormal", band=pd.cut(AGE, [0, 10, 40, 60, 80]))
    pml.save(fit, tmp_path / "fit.json")
    expected = np.exp(np.log(LIFE[(AGE > 40) & (AGE <= 60)]).mean())
    for band in (pd.Interval(40, 60), "(40, 60]", 55):
        law = pml.load(tmp_path / "fit.json").distribution_at({"band": band})
        assert law.median() == pytest.approx(expected)
    built = pd.to_datetime([f"{1950 + age}-06-01" for age in AGE])
    with pytest.raises(ValueError, match=r"built\.dt\.year"):
        fitted("built", built=built)
    by_date = fitted("I(built.dt.year)", built=built).distribution_at({"built": "2025-01-01"})
    by_age = fitted("age", age=AGE).distribution_at({"age": 75})
    assert by_date.median() == pytest.approx(by_age.median())


def test_a_covariate_with_the_name_of_a_parameter():
    data = pml.Lifetimes(LIFE, covariates={"b": AGE, "age": AGE})
    clashing, plain = (pml.fit("LogLogistic", data, formula=name) for name in ("b", "age"))
    assert clashing.params[["b", "time:b"]].tolist() == plain.params[["b", "age"]].tolist()
    assert pml.compare(data, ["Weibull", "GMOIL"], formula="b").table["aic"].notna().all()


def test_covariates_that_were_edited_are_read_again():
    data = pml.Lifetimes(LIFE, covariates={"age": AGE * 1.0})
    before = pml.fit("Weibull", data, formula="age")
    data.covariates.loc[:, "age"] *= 2
    after = pml.fit("Weibull", data, formula="age")
    assert before.params["age"] == pytest.approx(2 * after.params["age"])


def test_threads_get_their_own_answers():
    fit = fitted("C(grade) * center(age)", age=AGE, grade=GRADE)

    def median(row):
        try:
            return fit.distribution_at(
                {"age": AGE[row], "grade": GRADE[row] + row % 2 * 5}
            ).median()
        except ValueError:
            return [np.nan]

    with ThreadPoolExecutor(4) as pool:
        found = np.concatenate(list(pool.map(median, range(24))))
    assert np.isnan(found[1::2]).all()
    assert found[::2] == pytest.approx(fit.spec.law(fit.free).median()[:24:2])


NUMBERS = st.sampled_from(["int8", "uint8", "int16", "Int8", "UInt16", "float32", "Float64"])
LEVELS = st.sampled_from(
    [
        pd.Series(GRADE, dtype="int8"),
        pd.Series(GRADE, dtype="Int64"),
        pd.Series(pd.Categorical(GRADE, [3, 9, 1, 2])),
        pd.Series(pd.Categorical.from_codes(GRADE - 1, ["low", "mid", "high"], ordered=True)),
        pd.Series(np.array(list("xabc"))[GRADE]),
        pd.Series(np.array(list("xabc"))[GRADE], dtype="string"),
        pd.Series(GRADE.astype(str), dtype=object),
    ]
)
FORMULAS = st.sampled_from(
    [
        "age + grade + flag",
        "I(age**2) + C(grade) + C(flag)",
        "scale(age) * C(grade, contr.sum)",
        "poly(age, 2) * flag",
        "bs(age, df=4) + grade",
        "I(age - age.mean()):flag + offset(log(age))",
        {"hazard": "grade + flag", "time": "log(age)"},
        {"alpha": "flag", "time": "grade"},
    ]
)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(
    number=NUMBERS,
    grade=LEVELS,
    truth=st.sampled_from(["bool", "boolean", "object"]),
    formula=FORMULAS,
    seed=st.integers(0, 99),
    count=st.sampled_from([1, 2, 30]),
)
@pytest.mark.filterwarnings("ignore::pymc_lindley.FitWarning")
def test_predictions_at_the_training_rows_are_the_fitted_values(
    tmp_path_factory, number, grade, truth, formula, seed, count
):
    table = pd.DataFrame(
        {"age": pd.Series(AGE, dtype=number), "grade": grade, "flag": pd.Series(FLAG, dtype=truth)}
    )
    rng, path = np.random.default_rng(seed), tmp_path_factory.mktemp("fit") / "fit.json"
    data = pml.Lifetimes(LIFE, covariates=table).take(rng.permutation(120)[:80])
    fit, rows = pml.fit("Weibull", data, formula=formula), rng.integers(80, size=count)
    own = fit.spec.law(fit.free)
    assert -own.logpdf(data.lower).sum() == pytest.approx(fit.nll)
    pml.save(fit, path)
    some = data.covariates.iloc[rows]
    copies = fit, pml.load(path, formula=formula), pickle.loads(pickle.dumps(fit))
    for result, asked in zip(
        copies, (some.to_dict("list"), some, some.astype(object)), strict=True
    ):
        assert result.distribution_at(asked).median() == pytest.approx(own.median()[rows], rel=1e-9)
