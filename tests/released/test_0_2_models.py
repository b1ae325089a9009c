"""A user's program for version 0.2.0: types, marks, the steady state, substeps and exact laws.

The file passes against 0.2.0 itself, so a failure is mended in the product and never here.
"""

import inspect
import math
import pickle

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx
from scipy import stats

import hawkesctl as hk
from tests.released.support import (
    BIAS_KEYS,
    BUY_RATE,
    BUYS,
    COVARIANCE,
    DECAY,
    HORIZON,
    MARK_MEAN,
    MARK_SUM_MEAN,
    MARK_SUM_VARIANCE,
    MARKS,
    OFFSPRING,
    PAIR,
    SCHEME_KEYS,
    SELL_RATE,
    SELLS,
    SELLS_PER_BUY,
    STATIONARY_SELLS,
    assert_has,
    assert_sample_mean,
)

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")

PATHS = 4_000
STEPS = 4
IMMIGRANT = -1
OFFSPRING_OF_HISTORY = -2
BUY_TO_SELL = {"type": "exponential", "c": SELLS_PER_BUY * DECAY, "b": DECAY}


def pair(**changes):
    return hk.Model(**PAIR | changes)


def type_means(model):
    return [law.mean for law in hk.exact_law(model).types]


def test_new_names_and_defaults():
    assert_has(hk.__all__, "Events Fit fit read_events")
    assert inspect.signature(hk.simulate).parameters["substeps"].default is None
    assert inspect.signature(hk.exact_law).parameters["substeps"].default is None
    assert inspect.signature(hk.exact_law).parameters["quantiles"].default is None
    model = hk.Model(kernel=0, g0=1, T=1)
    assert (model.types, model.marks, model.start) == (None, None, "empty")


class TestModel:
    @pytest.mark.parametrize(
        "kernel",
        [
            PAIR["kernel"],
            BUY_TO_SELL | {"c": np.array([[0, 0], [SELLS_PER_BUY * DECAY, 0]])},
            PAIR["kernel"] | {"b": [[1, 2], [DECAY, 3]]},
            [[0, 0], [BUY_TO_SELL, 0]],
            [[0, 0], [hk.Exponential(branching_ratio=SELLS_PER_BUY, b=DECAY), 0]],
            hk.Exponential(branching_ratio=[[0, 0], [SELLS_PER_BUY, 0]], b=DECAY),
            {"type": "sum", "terms": [PAIR["kernel"]]},
        ],
    )
    def test_a_kernels_row_is_the_target_and_its_column_the_source(self, kernel):
        model = pair(kernel=kernel)
        assert model.kernel[1][0](0.5) == approx(SELLS_PER_BUY * DECAY * math.exp(-DECAY / 2))
        assert model.kernel[1][0].mass == approx(SELLS_PER_BUY)
        assert model.kernel[0][1](0.5) == 0
        assert type_means(model) == approx([BUYS, SELLS])

    def test_one_plain_curve_acts_between_every_two_types(self):
        plain = pair(kernel=hk.Exponential(c=1, b=4))
        matrix = pair(kernel={"type": "exponential", "c": np.ones((2, 2)), "b": 4})
        assert type_means(plain) == approx(type_means(matrix))

    def test_attributes_copies_and_json(self):
        model = pair(marks=MARKS, start="stationary")
        assert model.types == ("buy", "sell")
        assert [baseline(0.0) for baseline in model.g0] == [BUY_RATE, SELL_RATE]
        assert (model.marks.shape, model.marks.scale) == (3, 0.5)
        assert model.start == "stationary"
        assert hk.Model.model_validate_json(model.model_dump_json()) == model
        assert pickle.loads(pickle.dumps(model)) == model
        assert model.model_copy(update={"T": 3}) == pair(marks=MARKS, start="stationary", T=3)
        with pytest.raises(ValidationError):
            model.model_copy(update={"T": -1})

    @pytest.mark.parametrize(
        "wrong",
        [
            {"types": ["buy", "sell", "cancel"]},
            {"types": ["buy", "Buy"]},
            {"marks": {"type": "none"}},
            {"start": "stationary", "kernel": {"type": "exponential", "c": 2, "b": 1}},
            {"history": [-1]},
        ],
    )
    def test_bad_models_are_refused(self, wrong):
        with pytest.raises(ValidationError):
            pair(**wrong)

    def test_a_periodic_table_and_one_scaled_to_a_branching_ratio(self):
        daily = hk.Table(t=[0, 1], value=[1, 3], interpolation="step", period=4)
        assert daily.period == 4
        assert daily(np.array([0.5, 3.5, 4.5])) == approx([1, 3, 1])
        assert daily.integral(8.0) == approx(20)
        assert hk.Table(t=[0, 2], value=[1, 0], branching_ratio=0.8)(1.0) == approx(0.4)

    @pytest.mark.filterwarnings("ignore:rates.csv")
    def test_a_table_from_a_file(self, tmp_path):
        file = tmp_path / "rates.csv"
        file.write_text("t;value\n09:30;1\n10:00;2\n")
        clock = hk.Table(file=file, unit="minute", origin="09:30", delimiter="semicolon")
        assert clock.t == approx((0, 30))
        file.write_text("t,value\n0,1\n120,2\n")
        assert hk.Table(file=file, unit="minute", input_unit="second").t == approx((0, 2))

    @pytest.mark.filterwarnings("ignore:past.csv")
    def test_a_history_with_types_and_marks(self, tmp_path):
        file = tmp_path / "past.csv"
        file.write_text("when|side|size\n9|sell|1\n9.5|buy|3\n11|buy|1\n")
        columns = {"column": "when", "type_column": "side", "mark_column": "size"}
        from_file = {"file": file, "until": 10, "delimiter": "pipe"} | columns
        listed = {"times": [-1, -0.5], "types": ["sell", "buy"], "marks": [1, 3]}
        marks = MARKS | {"impact": {"type": "power", "alpha": 1}}
        share_in_window = math.exp(-DECAY * 0.5) * (1 - math.exp(-DECAY * HORIZON))
        from_history = 3 * SELLS_PER_BUY * share_in_window
        sells = SELL_RATE * HORIZON + MARK_MEAN * OFFSPRING + from_history
        for history in from_file, listed:
            model = pair(marks=marks, history=history)
            assert tuple(model.history) == (-1, -0.5)
            assert type_means(model) == approx([BUYS, sells])


class TestMarks:
    @pytest.mark.parametrize(
        ("marks", "law"),
        [
            (
                {"type": "gutenberg-richter", "b": 1, "min": 3, "max": 4},
                stats.truncexpon(math.log(10), loc=3, scale=1 / math.log(10)),
            ),
            (
                {"type": "gutenberg-richter", "b": 0.1, "min": 3},
                stats.truncexpon(0.7 * math.log(10), loc=3, scale=10 / math.log(10)),
            ),
            ({"type": "lognormal", "mu": 1, "sigma": 0.5}, stats.lognorm(0.5, scale=math.e)),
            (MARKS, stats.gamma(3, scale=0.5)),
            ({"type": "gamma", "shape": 1, "scale": 1, "max": 2}, stats.truncexpon(2)),
            ({"type": "pareto", "shape": 5, "min": 2}, stats.pareto(5, scale=2)),
            ({"type": "pareto", "shape": 3, "min": 2, "max": 8}, stats.truncpareto(3, 4, scale=2)),
            ({"type": "empirical", "values": [0, 1]}, stats.bernoulli(0.5)),
            ({"type": "empirical", "values": [0, 1], "weights": [3, 1]}, stats.bernoulli(0.25)),
        ],
    )
    def test_a_poisson_sum_of_each_law(self, marks, law):
        model = hk.Model(kernel=0, g0=2, T=1, marks=marks)
        exact = hk.exact_law(model).S_T
        assert exact.mean == approx(2 * law.mean())
        assert exact.variance == approx(2 * law.moment(2))
        assert_sample_mean(hk.simulate(model, paths=PATHS, seed=1).S_T, 2 * law.mean())

    def test_max_conditions_a_lognormal_law(self):
        marks = {"type": "lognormal", "mu": 0, "sigma": 1, "max": 1}
        law = hk.exact_law(hk.Model(kernel=0, g0=1, T=1, marks=marks))
        assert law.S_T.mean == approx(2 * math.exp(0.5) * stats.norm.cdf(-1))

    @pytest.mark.parametrize(
        ("impact", "mean_impact"),
        [
            ({"type": "power", "alpha": 1}, MARK_MEAN),
            ({"type": "power", "alpha": 1, "reference": 3}, MARK_MEAN / 3),
            ({"type": "exponential", "alpha": -2}, 1 / 8),
            ({"type": "exponential", "alpha": -2, "reference": 1}, math.exp(2) / 8),
        ],
    )
    def test_an_impact_multiplies_the_kernel(self, impact, mean_impact):
        sells = SELL_RATE * HORIZON + mean_impact * OFFSPRING
        assert type_means(pair(marks=MARKS | {"impact": impact})) == approx([BUYS, sells])

    def test_a_law_for_each_type(self):
        laws = [{"type": "empirical", "values": [value]} for value in (2, 5)]
        paths = hk.simulate(pair(marks=laws), paths=20, seed=1)
        assert np.array_equal(paths.S_T, paths.N_T * [2, 5])


class TestSimulate:
    @pytest.mark.parametrize("method", ["auto", "population"])
    def test_every_array_of_a_model_with_types_and_marks(self, method):
        save = ["Lambda_T", "N", "Lambda", "intensity", "S", "events", "parents"]
        model = pair(marks=MARKS)
        paths = hk.simulate(model, method=method, steps=STEPS, paths=PATHS, seed=1, save=save)

        assert paths.bias is None
        for name in "N_T", "Lambda_T", "S_T":
            assert getattr(paths, name).shape == (PATHS, 2), name
        for name in "N", "Lambda", "intensity", "S":
            assert getattr(paths, name).shape == (PATHS, STEPS + 1, 2), name
        assert paths.N_T.dtype == np.int64
        assert paths.event_types.dtype == np.int32
        assert paths.event_marks.dtype == np.float64
        assert_sample_mean(paths.N_T, [BUYS, SELLS])
        assert_sample_mean(paths.S_T.sum(axis=1), MARK_SUM_MEAN)
        assert paths.Lambda_T[:, 0] == approx(BUYS)
        assert paths.intensity[0, 0] == approx([BUY_RATE, SELL_RATE])
        assert paths.S[:, -1] == approx(paths.S_T)
        assert not paths.S[:, 0].any()

        busiest = paths.N_T.sum(axis=1).argmax()
        events = slice(paths.event_offsets[busiest], paths.event_offsets[busiest + 1])
        types = paths.event_types[events]
        assert np.all(np.diff(paths.event_times[events]) >= 0)
        assert np.array_equal(np.bincount(types, minlength=2), paths.N_T[busiest])
        assert np.bincount(types, paths.event_marks[events], 2) == approx(paths.S_T[busiest])

    def test_dassios_zhao_takes_types(self):
        paths = hk.simulate(pair(), method="dassios-zhao", paths=PATHS, seed=1)
        assert_sample_mean(paths.N_T, [BUYS, SELLS])

    def test_parents(self):
        model = pair(history={"times": [0], "types": ["buy"]})
        paths = hk.simulate(model, paths=200, seed=1, save=["events", "parents"])
        parents = paths.event_parents
        assert parents.shape == paths.event_times.shape
        assert set(parents[paths.event_types == 0]) == {IMMIGRANT}
        assert set(paths.event_types[parents == OFFSPRING_OF_HISTORY]) == {1}
        path_starts = np.repeat(paths.event_offsets[:-1], paths.N_T.sum(axis=1))
        has_parent = parents >= 0
        parent_indices = (path_starts + parents)[has_parent]
        assert set(paths.event_types[parent_indices]) == {0}
        assert np.all(paths.event_times[parent_indices] <= paths.event_times[has_parent])

    def test_arrays_that_the_model_does_not_have_are_none(self):
        paths = hk.simulate(hk.Model(kernel=0, g0=1, T=1), paths=5, save=["events"])
        for name in "S_T", "S", "event_types", "event_marks", "event_parents":
            assert getattr(paths, name) is None, name

    def test_a_list_of_one_baseline_keeps_the_axis_of_types(self):
        assert hk.simulate(hk.Model(kernel=0, g0=[1], T=1), paths=5).N_T.shape == (5, 1)

    @pytest.mark.parametrize("substeps", [8, "auto"])
    def test_substeps_refine_the_scheme_and_not_the_arrays(self, substeps):
        keys = {"method": "matched", "steps": STEPS, "paths": PATHS, "seed": 1, "save": ["N"]}
        coarse = hk.simulate(pair(), **keys)
        fine = hk.simulate(pair(), substeps=substeps, **keys)
        assert coarse.config["substeps"] == 1
        assert isinstance(fine.config["substeps"], int)
        assert substeps in ("auto", fine.config["substeps"])
        assert fine.N.shape == (PATHS, STEPS + 1, 2)
        assert fine.t == approx(np.linspace(0, HORIZON, STEPS + 1))
        assert_sample_mean(fine.N_T, [BUYS, SELLS])

        assert isinstance(fine.bias, dict)
        assert_has(fine.bias, BIAS_KEYS)
        assert_has(fine.bias["arrays"], "N_T N")
        assert fine.bias["worst"] == approx(fine.bias["arrays"][fine.bias["worst_array"]])
        assert fine.bias["worst"] <= coarse.bias["worst"]
        assert fine.bias["noise"] == approx(0.5 / math.sqrt(PATHS))

    def test_a_stationary_start(self):
        model = pair(start="stationary")
        assert type_means(model) == approx([BUYS, STATIONARY_SELLS])
        paths = hk.simulate(model, paths=10 * PATHS, seed=1, tolerance=1e-3)
        assert_sample_mean(paths.N_T, [BUYS, STATIONARY_SELLS])
        assert 0 <= paths.bias["start"] <= 1e-3


class TestExactLaw:
    def test_types_covariance_and_marks(self):
        law = hk.exact_law(pair(marks=MARKS), quantiles=[0.5, 0.995])
        assert law.mean == approx(BUYS + SELLS)
        assert law.variance == approx(COVARIANCE.sum())
        assert law.covariance == approx(COVARIANCE)
        assert (law.S_T.mean, law.S_T.variance) == approx((MARK_SUM_MEAN, MARK_SUM_VARIANCE))
        assert list(law.quantiles) == [0.5, 0.995]

        buys, sells = law.types
        poisson = stats.poisson(BUYS)
        assert (buys.name, sells.name) == ("buy", "sell")
        assert (sells.mean, sells.variance) == approx((SELLS, COVARIANCE[1, 1]))
        assert buys.pmf == approx(poisson.pmf(buys.n), abs=1e-5)
        assert buys.cdf == approx(poisson.cdf(buys.n), abs=1e-5)
        assert buys.quantiles == {0.5: poisson.ppf(0.5), 0.995: poisson.ppf(0.995)}
        assert buys.quantile(level=0.99) == poisson.ppf(0.99)

    def test_a_model_without_types_or_marks(self):
        law = hk.exact_law(hk.Model(kernel=0, g0=1, T=1))
        assert (law.types, law.covariance, law.S_T) == (None, None, None)

    def test_a_scheme_with_substeps_has_the_law_of_the_finer_grid(self):
        model = hk.Model(kernel=BUY_TO_SELL, g0=3, T=2)
        scheme = hk.exact_law(model, method="ivi", steps=4, substeps=5, save=["N"]).scheme
        assert_has(scheme, SCHEME_KEYS)
        assert (scheme.steps, scheme.substeps) == (4, 5)
        assert scheme.mean == approx(hk.exact_law(model, method="ivi", steps=20).scheme.mean)
        assert scheme.worst_array in ("N_T", "N")
        assert 0 < scheme.kolmogorov <= scheme.worst + 1e-6
