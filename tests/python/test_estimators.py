import pickle

import numpy as np
import planted
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, ShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import owlfast
from owlfast import OwlRegressor, OwlSelector


@parametrize_with_checks([OwlSelector(count=1), OwlRegressor()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_the_selector_keeps_a_frames_names(wdbc):
    labels = wdbc.pop("diagnosis")
    selector = OwlSelector(4, keep=wdbc.columns[8]).set_output(transform="pandas").fit(wdbc, labels)
    names = owlfast.select(wdbc, labels, 4, keep=8).names
    assert selector.result_.names == names
    assert pickle.loads(pickle.dumps(selector)).transform(wdbc).equals(wdbc[[name for name in wdbc if name in names]])


def test_the_selector_guesses_classes_and_can_be_told():
    x, y = planted.regression()
    labels = np.digitize(y[:, 0], np.quantile(y[:, 0], [0.3, 0.6]))
    assert len(OwlSelector(2).fit(x, labels).result_.outputs) == 3
    assert len(OwlSelector(2).fit(x, labels.astype(object)).result_.outputs) == 3
    assert len(OwlSelector(2, classes=False).fit(x, labels > 0).result_.outputs) == 1
    for y_of_whole_numbers, outputs in ((np.arange(len(x)) % 30, 30), (np.round(50 + y[:, 0]), 1)):
        with pytest.warns(UserWarning, match="Give classes="):
            assert len(OwlSelector(2).fit(x, y_of_whole_numbers).result_.outputs) == outputs
    assert len(OwlSelector(2, classes=False).fit(x, labels).result_.outputs) == 1
    assert len(OwlSelector(2).fit(x, np.round(100 * y[:, 0])).result_.outputs) == 1
    assert_array_equal(OwlSelector(2, supervised=False).fit(x, labels).indices_, owlfast.select(x, count=2).indices)


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
def test_the_regressor_is_least_squares_on_its_columns(layout):
    x, y = planted.regression()
    weights = np.linspace(0, 2, len(x))
    model = OwlRegressor(3).fit(layout(x), y, sample_weight=weights)
    peer = LinearRegression().fit(x[:, [2, 7, 11]], y, sample_weight=weights)
    assert np.flatnonzero(model.coef_.any(axis=0)).tolist() == [2, 7, 11]
    assert_allclose(model.predict(layout(x)), peer.predict(x[:, [2, 7, 11]]))


def test_a_splitter_gives_the_folds():
    x, y = planted.regression()
    patients = np.arange(len(x)) // 10
    assert sorted(OwlRegressor(cv=GroupKFold(3)).fit(x, y, fold_by=patients).indices_) == [2, 7, 11]
    with pytest.raises(ValueError, match="parts rows that share"):
        OwlRegressor(cv=list(KFold(4).split(x))).fit(x, y, fold_by=patients)
    with pytest.raises(ValueError, match="each sample exactly once"):
        OwlRegressor(cv=ShuffleSplit(3, random_state=0)).fit(x, y)


@pytest.mark.parametrize("workers", ["loky", "multiprocessing", "threading"])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_grid_search_gives_the_same_with_several_jobs(workers, wdbc):
    from joblib import parallel_config

    labels = wdbc.pop("diagnosis")
    pipeline = make_pipeline(OwlSelector(), StandardScaler(), LogisticRegression())

    def search(jobs):
        return GridSearchCV(pipeline, {"owlselector__count": [1, 4]}, cv=3, n_jobs=jobs, error_score="raise").fit(wdbc, labels)

    alone = search(1)
    with parallel_config(backend=workers):
        shared = search(2)
    assert_array_equal(shared.cv_results_["mean_test_score"], alone.cv_results_["mean_test_score"])
    assert shared.best_score_ > 0.95
