import os

import joblib
import numpy as np
import pandas as pd
import pytest

import windowlib as wl
from windowlib.method.baselines import BASELINES
from windowlib.method.experts import MeanVarianceExperts
from windowlib.study import sweeps

SMALL = {"windows": (2, 10), "baselines": ("Equal weight",), "progress": False}
MARKET = {"days": 150, "assets": 4, "shifts": (70,)}
GRID = {"switches": [0, 3], "seed": [0, 1, 2], "cost": [0, 0.01]}


def test_rows_equal_single_studies_and_experts_are_shared(monkeypatch):
    calls, compute = [], MeanVarianceExperts.__call__
    monkeypatch.setattr(MeanVarianceExperts, "__call__", lambda *a: calls.append(1) or compute(*a))
    table = wl.sweep(wl.synthetic_market, GRID, **SMALL, **MARKET)
    assert (len(calls), len(table)) == (6, 12 * 6)
    rows = table.query("switches == 3 and seed == 2 and cost == 0.01").set_index("strategy")
    study = wl.run_study(
        wl.synthetic_market(seed=2, **MARKET), (2, 10), 0.01, switches=3, baselines=["Equal weight"]
    )
    assert rows[study.metrics.columns].equals(study.metrics)
    assert rows["regret"].dropna().to_dict() == study.regret.iloc[-1].to_dict()


def test_a_failed_setting_loses_nothing_else(prices):
    with pytest.warns(wl.InputWarning, match="1 of 3 settings failed"):
        table = wl.sweep(prices, {"switches": [1, 999, 2]}, **SMALL)
    assert table.query("error != ''")["switches"].tolist() == [999]
    assert table.query("error == ''")["sharpe"].notna().sum() == 12


def test_progress_is_shown(prices, capsys):
    wl.sweep(prices, {"cost": [0, 0.01]}, **SMALL | {"progress": True})
    assert "2/2" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"costs": [0]}, "Did you mean 'cost'"),
        ({"cost": 0.1}, "list"),
        ({"windows": [(3,)]}, "both"),
    ],
)
def test_a_bad_grid_is_refused(prices, grid, message):
    with pytest.raises(wl.InputError, match=message):
        wl.sweep(prices, grid, **SMALL)


def hold_only(asset):
    return lambda relatives: np.tile(np.eye(relatives.shape[1])[asset], (len(relatives) + 1, 1))


@pytest.mark.parametrize("backend", ["loky", "multiprocessing", "threading"])
def test_every_backend_gives_the_serial_table_with_the_callers_baselines(backend, monkeypatch):
    def table(n_jobs):
        with joblib.parallel_config(backend=backend):
            return wl.sweep(
                lambda seed: wl.synthetic_market(seed=seed, **MARKET),
                {"seed": [0, 1, 2]},
                measure=lambda study: study.metrics.assign(here=os.getpid() == caller),
                n_jobs=n_jobs,
                **SMALL | {"baselines": ["Mine"]},
            )

    caller = os.getpid()
    for asset in (0, 1):  # loky's processes stay, and must not keep the first
        monkeypatch.setitem(BASELINES, "Mine", hold_only(asset))
        spread = table(2)
        assert set(spread.pop("here")) == {backend == "threading"}
        pd.testing.assert_frame_equal(spread, table(1).drop(columns="here"), check_exact=True)
    monkeypatch.undo()
    with pytest.warns(wl.InputWarning, match="3 of 3 settings failed.*Mine"):
        table(2)


def test_a_local_dask_cluster_gives_the_serial_table(monkeypatch):
    from dask.distributed import Client, LocalCluster, get_worker

    def where(study):
        return sweeps._summary(study).assign(worker=get_worker().name)

    monkeypatch.setitem(BASELINES, "Mine", hold_only(0))
    fixed = SMALL | MARKET | {"baselines": ["Equal weight", "Mine"]}
    serial = wl.sweep(wl.synthetic_market, GRID, **fixed)
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        spread = wl.sweep(wl.synthetic_market, GRID, measure=where, **fixed)
    assert spread.pop("worker").notna().all()
    pd.testing.assert_frame_equal(spread, serial, check_exact=True)
