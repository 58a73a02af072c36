"""Frames, masks, labels and whole numbers mean the same at every entry point."""

import datetime
import decimal
import itertools
import tracemalloc

import anndata
import numpy as np
import pandas as pd
import planted
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import owlfast
from owlfast import OwlRegressor, OwlSelector, _deadline

FRAMES = {
    "pandas": lambda frame: frame,
    "nullable": lambda frame: frame.convert_dtypes(),
    "pandas on Arrow": lambda frame: pa.Table.from_pandas(frame).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.from_pandas,
    "Arrow": pa.Table.from_pandas,
    "Arrow batch": pa.RecordBatch.from_pandas,
}
every_frame = pytest.mark.parametrize("convert", FRAMES.values(), ids=FRAMES)


@pytest.fixture
def xy():
    x, y = planted.regression()
    return pd.DataFrame(x).add_prefix("x"), pd.Series(y[:, 0], name="y")


def shuffled(given):
    return given.sample(frac=1, random_state=0)


@every_frame
def test_every_frame_gives_what_its_numbers_give(convert, xy):
    x, y = xy
    x["flag"], x["gappy"] = y > y.median(), pd.array([None, *np.arange(149) % 5], "Int64")
    others = {"day": [datetime.date(2020, 1, 1) + datetime.timedelta(int(value)) for value in y], "stamp": pd.to_datetime(y, unit="D")}
    frame = x.assign(**others, word=np.where(y > 0, "up", "down"), y=y)
    options = {"count": 5, "ridge": 0, "missing": "mean", "keep": [20, 21]}
    picked, expected = owlfast.select(convert(frame), targets="y", **options), owlfast.select(x.astype(float).to_numpy(), y, **options)
    assert picked.names == list(x.columns[expected.indices])
    assert_allclose(picked.coefficients, expected.coefficients)
    assert "'day', 'stamp', 'word'" in picked.notices[0]


@every_frame
def test_every_frame_has_the_same_levels(convert):
    labels = {
        "word": ["b", None, "a"],
        "category": pd.Categorical(["v", "u", None]),
        "code": [3.0, None, 1.0],
        "flag": pd.array([True, None, False]),
    }
    frame = convert(pd.DataFrame({name: pd.Series(cells).repeat(4).array for name, cells in labels.items()}))
    outputs = owlfast.select(frame, count=1, as_categories=list(labels)).outputs
    assert outputs == [
        *("word=b", "word=a", "word=(missing)", "category=v", "category=u", "category=(missing)"),
        *("code=3", "code=1", "code=(missing)", "flag=True", "flag=False", "flag=(missing)"),
    ]


@pytest.mark.parametrize("column", [pl.Series, pa.array, lambda cells: pa.chunked_array([cells])])
def test_a_lone_column_of_polars_or_arrow_is_a_target_or_weights(column, xy):
    x, y = xy
    weights = np.linspace(1, 2, len(y))
    picked = owlfast.select(x, column([decimal.Decimal(f"{value:.9f}") for value in y]), 3, ridge=0, weights=column(weights))
    assert_allclose(picked.coefficients, owlfast.select(x, y, 3, ridge=0, weights=weights).coefficients)
    assert owlfast.select(x, column(["u", "v"] * 75), 1).outputs == ["y=u", "y=v"]


@every_frame
def test_estimators_and_recovery_take_numbers_and_no_times(convert, xy):
    x, y = xy
    assert_allclose(OwlRegressor(3).fit(convert(x), y).predict(convert(x)), OwlRegressor(3).fit(x.values, y).predict(x.values))
    assert owlfast.recover(convert(x), x.x4.values, count=1).names == ["x4"]
    dated = convert(x.assign(x2=pd.to_datetime(y, unit="D")))
    for call in (lambda frame: OwlSelector(3).fit(frame, y), OwlSelector(3).fit(x, y).transform, lambda frame: owlfast.recover(frame, y)):
        with pytest.raises(ValueError, match="'x2' holds times"):
            call(dated)


def test_arrows_copy_of_an_index_is_no_feature(xy):
    frame = shuffled(xy[0].iloc[:, :3])
    assert owlfast.select(pa.Table.from_pandas(frame), count=2).outputs == ["x0", "x1", "x2"]


@pytest.mark.parametrize("convert", [FRAMES["pandas"], FRAMES["nullable"], FRAMES["polars"]])
def test_booleans_and_nullable_columns_make_no_objects(convert):
    frame = pd.DataFrame(np.random.default_rng(0).standard_normal((20_000, 10))).add_prefix("x").assign(flag=lambda frame: frame.x0 > 0)
    given = convert(frame)
    owlfast.select(given[:20], count=1)
    tracemalloc.start()
    owlfast.select(given, count=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    # As an object, a number takes 32 bytes, beside the 8 of the copy that the library reads.
    assert peak < 36 * frame.size


def test_what_is_no_table_is_refused_at_once(xy):
    x, y = xy
    for call in (OwlSelector().fit, owlfast.Solver):
        with pytest.raises(ValueError, match=r"not AnnData\. Give its \.X"):
            call(anndata.AnnData(x.to_numpy()))
    with pytest.raises(ValueError, match="Collect it first"):
        owlfast.select(pl.from_pandas(x).lazy(), y)


@pytest.mark.parametrize("option", ["y", "weights", "fold_by"])
def test_rows_are_matched_by_their_ids(option, xy):
    x, y = (part.set_axis([f"s{row}" for row in range(150)]) for part in xy)
    given = {"y": y.to_frame(), "weights": y.abs(), "fold_by": y.round() % 4}
    expected, picked = (
        owlfast.select(x, count=3, ridge=0, **given | {option: order(given[option])}) for order in (lambda same: same, shuffled)
    )
    assert_array_equal(picked.coefficients, expected.coefficients)
    assert picked.cross_validation.held_out_error == expected.cross_validation.held_out_error


def test_an_index_that_may_have_been_reset_is_not_guessed_at(xy):
    x, y = xy
    model = OwlRegressor(3).fit(x, y)
    calls = [
        lambda: owlfast.select(x, shuffled(y)),
        lambda: owlfast.select(shuffled(x), y),
        lambda: owlfast.select(x, y, weights=shuffled(y.abs())),
        lambda: owlfast.recover(x, shuffled(y)),
        lambda: owlfast.Solver(x).solve(shuffled(y)),
        lambda: OwlSelector().fit(x, shuffled(y)),
        lambda: OwlRegressor().fit(x, y, sample_weight=shuffled(y.abs())),
        lambda: OwlRegressor().fit(x, y, fold_by=shuffled(y.round())),
        lambda: model.score(x, shuffled(y)),
    ]
    for call in calls:
        with pytest.raises(ValueError, match="in another order"):
            call()


def test_rows_pair_by_position_after_a_reset_or_a_shift(xy):
    x, y = xy
    expected = owlfast.select(x.values, y.values, 3).coefficients
    assert_allclose(owlfast.select(x, y.set_axis(np.arange(300, 0, -2)), 3).coefficients, expected)
    assert_allclose(owlfast.select(x.set_axis(range(5, 155)), y.set_axis(range(6, 156)), 3).coefficients, expected)


def test_what_is_given_for_each_column_is_matched_by_its_labels(xy):
    x, y = xy
    groups = pd.Series(np.arange(20) // 2, x.columns)
    assert sorted(owlfast.select(x, y, 3, groups=shuffled(groups)).groups) == [1, 3, 5]
    assert sorted(owlfast.recover(x, x.x4 + x.x5, count=1, groups=shuffled(groups)).indices) == [4, 5]


@pytest.mark.parametrize("labels", [range(20), [f"x{column}" for column in range(20)]])
def test_columns_in_another_order_are_refused_after_a_fit(labels, xy):
    x, y = xy[0].set_axis(labels, axis=1), xy[1]
    for use in (OwlRegressor(3).fit(x, y).predict, OwlSelector(3).fit(x, y).transform):
        with pytest.raises(ValueError, match="same order"):
            use(x.iloc[:, ::-1])


@pytest.mark.parametrize("option", ["targets", "keep", "exclude", "ignore", "as_categories", "weights", "fold_by"])
@pytest.mark.parametrize("kind", [int, float, str])
def test_a_number_that_is_a_label_and_an_index_is_refused(option, kind, xy):
    with pytest.raises(ValueError, match=f"{option}: 2 is the label of one column"):
        owlfast.select(xy[0].set_axis([kind(label) for label in range(1, 21)], axis=1), count=1, **{option: 2})


def test_a_number_that_can_mean_one_column_only_is_taken(xy):
    x, y = xy[0].set_axis(range(400, 420), axis=1), xy[1]
    assert [owlfast.select(x, count=1, targets=item).outputs for item in (402, "402", 2)] == [["402"]] * 3
    assert OwlSelector(1, keep=405).fit(x, y).indices_.tolist() == [5]
    assert owlfast.recover(x, y, count=1, keep=405).names == ["405"]


@pytest.mark.parametrize("container", [np.ma.asarray, list])
def test_nothing_under_a_mask_is_read(container):
    x, y = planted.regression()
    weights = np.ones(len(x))
    regressor, selector = OwlRegressor(3).fit(x, y), OwlSelector(3).fit(x, y)

    def masked(values):
        return container(np.ma.masked_array(values, np.arange(values.size).reshape(values.shape) == 7))

    calls = [
        lambda: regressor.predict(masked(x)),
        lambda: regressor.score(x, masked(y)),
        lambda: regressor.score(x, y, masked(weights)),
        lambda: selector.transform(masked(x)),
        lambda: selector.inverse_transform(masked(x[:, :3])),
        lambda: owlfast.recover(masked(x), y),
        lambda: owlfast.Solver(x).solve(masked(y)),
    ]
    for fit in (OwlRegressor(3).fit, OwlSelector(3).fit, lambda x, y, weights, by: owlfast.select(x, y, 3, weights=weights, fold_by=by)):
        given = [x, y, weights, np.arange(len(x)) % 5]
        calls += [lambda fit=fit, given=given, at=at: fit(*given[:at], masked(given[at]), *given[at + 1 :]) for at in range(4)]
    for call in calls:
        with pytest.raises(ValueError, match="NaN|missing"):
            call()


@pytest.mark.parametrize("seed", range(4))
def test_a_score_is_an_amount_and_cluster_codes_are_classes(seed):
    random = np.random.default_rng(seed)
    x = random.standard_normal((100, 200))
    score = np.clip(np.round(9 + x[:, [1, 4, 7]] @ [2, -1.5, 1.5] + 0.5 * random.standard_normal(100)), 0, 18).astype(int)
    assert {1, 4, 7} <= set(OwlSelector().fit(x, score).indices_)

    codes = random.integers(0, 4, 100)
    x[np.arange(100), codes] += 4
    for layout in (np.asarray, sparse.csr_array):
        picked = owlfast.select(layout(x), codes, 3, ridge=0)
        assert_allclose(picked.coefficients, owlfast.select(x, codes, 3, ridge=0, classes=True).coefficients)
        assert picked.outputs == [f"y={code}" for code in dict.fromkeys(codes)]
        assert "classes=False" in picked.notices[0]


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array, pd.DataFrame])
def test_row_numbers_of_sorted_rows_are_not_chosen_unless_kept(layout):
    x, y = planted.regression()
    order = np.argsort(y[:, 0])
    table, labels = layout(np.c_[x[order], np.arange(150)]), np.repeat(["low", "high"], 75)
    picked = owlfast.select(table, labels, 3)
    assert 20 not in picked.indices
    assert "'20' looks like an identifier or a row number" in picked.notices[0]
    assert 20 in owlfast.select(table, labels, 3, keep=20).indices
    with pytest.warns(owlfast.NoticeWarning, match="row number"):
        assert sorted(OwlRegressor(3).fit(table, y[order, 0]).indices_) == [2, 7, 11]


@pytest.mark.parametrize("layout", [pd.DataFrame, sparse.csr_array])
def test_many_levels_are_not_made_dense(layout):
    random = np.random.default_rng(0)
    codes = random.integers(0, 300, (4000, 2))
    y = codes[:, 1] % 7 + random.standard_normal(4000)
    table = layout(np.c_[codes[:, 0], random.standard_normal(4000), codes[:, 1]])
    tracemalloc.start()
    picked = owlfast.select(table, y, 1, ridge=0, as_categories=[0, 2], effort="fast")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    means = pd.Series(y).groupby(codes[:, 1], sort=False).mean()
    assert picked.terms == [f"2={code}" for code in means.index]
    assert_allclose(picked.coefficients[:, 0] + picked.intercepts, means, atol=1e-8)
    assert peak < 4000 * 600


def test_the_time_limit_counts_the_preparing_of_a_table(monkeypatch, xy):
    x, y = xy
    readings = itertools.count(step=100)
    monkeypatch.setattr(_deadline, "monotonic", lambda: next(readings))
    for call in (lambda: owlfast.select(x, y, time_limit=50), lambda: owlfast.recover(x.assign(flag=True), y, time_limit=50)):
        with pytest.raises(TimeoutError, match="being prepared"):
            call()

    # This array needs no preparing, and the library gets what is left of the limit.
    with pytest.warns(owlfast.ConvergenceWarning):
        assert owlfast.select(np.ascontiguousarray(x), count=3, time_limit=50).status == "out-of-time"
