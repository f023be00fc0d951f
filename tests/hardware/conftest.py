import os
from types import SimpleNamespace

import network_guard
import numpy as np
import pytest

from qss_compiler.hardware import retry
from qss_compiler.hardware.execution import following
from qss_compiler.problem.hamiltonian import Hamiltonian
from qss_compiler.storage.folder import save
from tests.hardware.programs import shaped
from tests.hardware.stand_in import INSTANCE, KEY, StandIn


@pytest.fixture(autouse=True)
def no_account(monkeypatch, tmp_path):
    """Keep the developer's own IBM account out of every test."""
    assert network_guard.installed
    for name in [name for name in os.environ if name.startswith(("QISKIT_IBM", "QISKIT_FUNC"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setattr(
        "qiskit_ibm_runtime.accounts.management._DEFAULT_ACCOUNT_CONFIG_JSON_FILE",
        str(tmp_path / "home" / ".qiskit" / "qiskit-ibm.json"),
    )


@pytest.fixture
def server(monkeypatch, no_account):
    server = StandIn()
    account = {"QISKIT_IBM_TOKEN": KEY, "QISKIT_IBM_INSTANCE": INSTANCE}
    # The client walks the stack on every request to report who called it, which is slow.
    for name, value in {**server.environment, **account, "USAGE_DATA_OPT_OUT": "True"}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("urllib3.util.retry.Retry.get_backoff_time", lambda self: 0)
    server.pauses = []
    for module in (following, retry):
        monkeypatch.setattr(module, "time", SimpleNamespace(sleep=server.pauses.append))
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture(scope="session")
def small():
    """Three system qubits, with no symmetry that could hide a mix-up of qubits or of signs."""
    terms = [("ZZ", (0, 1), 1.0), ("XY", (1, 2), 0.7), ("Y", (0,), -0.4), ("", (), 2.0)]
    return shaped(np.random.default_rng(3), Hamiltonian.from_terms(terms), "measure", degree=1)


@pytest.fixture
def folder(small, tmp_path):
    save(small, tmp_path / "circuit")
    return tmp_path / "circuit"
