import numpy as np
import pandas as pd

import windowlib as wl


def test_the_synthetic_market_follows_the_papers_recursion():
    market = wl.synthetic_market(seed=3)
    assert market.shape == (2000, 32)
    assert (market.index == pd.bdate_range("2020-01-01", periods=2000)).all()
    y = market.pct_change().to_numpy()[1:]
    noise = np.random.default_rng(3).normal(0, 0.01, y.shape)
    for t, j in ((63, 63), (999, 63), (1000, 5), (1998, 5)):
        expected = 0.0005 + 0.6 * (y[t - j : t].mean(axis=0) - 0.0005) + noise[t]
        np.testing.assert_allclose(y[t], expected, atol=1e-12)
