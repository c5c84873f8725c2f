import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import aggcoint as ac
from aggcoint.exceptions import AssumptionWarning
from tests.support import refused

FAST = {"reps": 19, "rng": 3}


def panel(n_entities=8, n_periods=60):
    rng = np.random.default_rng(0)
    walks = rng.standard_normal((2, n_entities, n_periods)).cumsum(axis=-1)
    columns = {
        "walk": walks[0],
        "grows": walks[1] + np.arange(n_periods),
        "noise": rng.standard_normal((n_entities, n_periods)),
    }
    index = pd.MultiIndex.from_product([range(n_entities), 1950 + np.arange(n_periods)])
    return pd.DataFrame({k: v.ravel() for k, v in columns.items()}, index.rename(["id", "year"]))


DATA = panel()
YEARS = DATA.index.get_level_values("year").to_numpy()


@pytest.fixture(scope="module")
def table():
    return ac.unit_root_table("walk + grows + noise", DATA, **FAST)


def test_each_cell_is_the_ordinary_test(table):
    frame = table.to_frame()
    assert frame["trend"].tolist() == ["c", "ct", "c"]
    for name, row in frame.iterrows():
        cd = ac.cross_dependence(DATA[name], **FAST)
        assert_allclose(row[["cd", "cd_pvalue"]].astype(float), [cd.statistic, cd.pvalue])
        models = {
            "levels": ac.PanelUnitRoot(DATA[name], trend=row["trend"]),
            "differences": ac.PanelUnitRoot.from_formula(f"{name}.diff()", DATA),
        }
        for form, model in models.items():
            for test, expected in model.fit(**FAST).tests.loc[["ips", "cips"]].iterrows():
                found = row[[f"{test}_{form}", f"{test}_{form}_pvalue"]].astype(float)
                assert_allclose(found, expected[["statistic", "pvalue"]])


def test_the_summary_words_each_variable_and_fits_the_page(table):
    text = table.summary(labels={"noise": "Noise"}).as_text()
    assert "'walk', 'grows' look I(1)" in " ".join(text.split())
    assert "'Noise' looks stationary" in " ".join(text.split())
    assert max(map(len, text.splitlines())) <= 80
    assert repr(pickle.loads(pickle.dumps(table))) == repr(table)


def test_a_given_trend_is_kept():
    table = ac.unit_root_table("grows", DATA, trend="c", **FAST)
    assert table.to_frame()["trend"].tolist() == ["c"]
    assert any("'grows'" in caution and "'ct'" in caution for caution in table.cautions)


@pytest.mark.filterwarnings("ignore:seasons=4 contradicts")
@pytest.mark.parametrize(
    ("option", "term"),
    [
        ({"shifts": 1980}, YEARS >= 1980),
        ({"impulses": 1980}, YEARS == 1980),
        ({"breaks": 1980}, (YEARS - 1977) * (YEARS >= 1980)),
        ({"seasons": 4}, YEARS % 4 == 1),
    ],
)
def test_the_size_of_a_term_changes_no_cell(option, term):
    small, large = (
        ac.unit_root_table("walk", DATA + size * term[:, None], trend="ct", **option, **FAST)
        for size in (1, 300)
    )
    pd.testing.assert_frame_equal(small.to_frame(), large.to_frame(), rtol=1e-5)


def test_a_fault_in_the_data_is_told_once():
    spoilt = DATA.copy()
    spoilt.loc[(2, 1970), "walk"] = -999
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AssumptionWarning)
        table = ac.unit_root_table("walk + grows", spoilt, **FAST)
    assert len(caught) == 1
    assert str(table).count("spike") == 1


def test_the_callers_functions_and_odd_names_work():
    def twice(values):
        return 2 * values

    data = DATA.rename(columns={"walk": "real gdp"})
    frame = ac.unit_root_table("`real gdp` + twice(grows)", data, **FAST).to_frame()
    assert frame.index.tolist() == ["real gdp", "twice(grows)"]


def test_bad_input_is_refused():
    with refused("walk", "1970"):
        ac.unit_root_table("walk", DATA.drop((2, 1970)))
    with refused("trend", "'auto'", error=ValueError):
        ac.unit_root_table("walk", DATA, trend="n")
    with refused("no option 'seed'", error=TypeError):
        ac.unit_root_table("walk", DATA, seed=0)
