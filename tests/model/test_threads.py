"""Decompositions that are shared among threads give what one call gives."""

import numpy as np
import pytest

from macromodel.model.gain import gain, limit_gain
from macromodel.model.modes import Modes


@pytest.mark.parametrize("threads", ["1", "2"])
def test_blocks_on_all_cores_agree_with_one_svd(threads, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", threads)
    data = np.random.default_rng(0).normal(size=(2, 301, 16, 32)).view(complex) / 10.5
    left, values, right = np.linalg.svd(data)
    assert (values[..., 0] > 1).any() and (values[..., 0] < 1).any()
    assert np.allclose(gain(data), values[..., 0])
    assert np.allclose(limit_gain(data), left * values.clip(max=1)[..., None, :] @ right)
    rows, sizes, columns = Modes(np.tile(np.arange(301.0), (2, 1)), data).pairs
    assert np.allclose(sizes, values) and np.allclose(rows @ data @ columns, values[..., None] * np.eye(16))
