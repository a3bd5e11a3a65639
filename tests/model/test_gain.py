"""Closed forms against the singular value decomposition."""

import numpy as np
import pytest

from macromodel.model.gain import gain, least_eigenvalue, limit_gain


@pytest.mark.parametrize("ports", [1, 2, 3])
def test_closed_forms_for_gain_agree_with_the_svd(ports):
    rng = np.random.default_rng(ports)
    matrices = rng.normal(size=(50, ports, ports)) + 1j * rng.normal(size=(50, ports, ports))
    matrices[0], matrices[1] = 2 * np.eye(ports), 0
    left, values, right = np.linalg.svd(matrices)
    assert gain(matrices) == pytest.approx(values[:, 0])
    assert np.allclose(limit_gain(matrices, 1.5), left * values.clip(max=1.5)[:, None] @ right)
    assert least_eigenvalue(matrices) == pytest.approx(np.linalg.eigvalsh(matrices + matrices.conj().mT)[:, 0])
