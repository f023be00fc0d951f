import numpy as np
import pytest
from scipy.stats import unitary_group

from qss_compiler.engine.factors import _unitary_eigenbasis


@pytest.mark.parametrize("reach", [0, 1e-9, 1, 2.7, np.pi])
def test_degenerate_phases_on_any_arc_are_rebuilt(reach):
    rng = np.random.default_rng(0)
    vectors = unitary_group.rvs(48, random_state=rng)
    matrix = (
        vectors * np.exp(1j * (2 + reach * np.linspace(-1, 1, 16).repeat(3))) @ vectors.conj().T
    )
    phases, basis = _unitary_eigenbasis(matrix.copy())
    assert np.abs(basis.conj().T @ basis - np.eye(48)).max() < 1e-13
    assert np.abs(basis * np.exp(1j * phases) @ basis.conj().T - matrix).max() < 1e-13
