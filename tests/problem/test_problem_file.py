from pathlib import Path

import numpy as np
import pytest

from qss_compiler.errors import QssError
from qss_compiler.problem.problem_file import read_problem_file
from qss_compiler.problem.sources import load_hamiltonian

KEYS = {
    "hamiltonian": str,
    "state": str,
    "center": float,
    "width": float,
    "trotter_order": int,
    "overwrite": bool,
}
VERSION_1 = (Path(__file__).parents[1] / "samples" / "problem_v1.toml").read_text()
EXPECTED = {
    "hamiltonian": "ising:4,g=-1.2",
    "state": "r",
    "center": -3.0,
    "width": 0.5,
    "trotter_order": 2,
    "overwrite": False,
}


@pytest.fixture
def read(tmp_path):
    def run(content):
        path = tmp_path / "problem.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_problem_file(path, KEYS)

    return run


@pytest.mark.parametrize(
    "content",
    [
        VERSION_1,
        VERSION_1.encode("utf-8-sig"),
        VERSION_1.encode("utf-16"),
        f"# für Å\n{VERSION_1}".encode("cp1252"),
        VERSION_1.replace("\n", " # it's 1,5\r\n\r\n"),
        VERSION_1.replace("-3", "−3").replace('"r"', "“r”").replace(" ", "\u00a0"),
        VERSION_1.replace("0.5", "0,5"),
        VERSION_1.replace("0.5", ".5").replace("trotter-order", "Trotter_Order"),
        "State preparation for a ring, N = 4\n" + VERSION_1,
    ],
    ids=range(9),
)
def test_however_saved(read, content):
    settings = read(content)
    assert settings == EXPECTED
    assert type(settings["center"]) is float


def test_paths_are_relative_to_the_file_and_never_to_the_current_folder(
    read, tmp_path, monkeypatch
):
    for folder in ("data", "elsewhere"):
        (tmp_path / folder).mkdir()
    (tmp_path / "data/h–1.txt").write_text("1.0 [Z0]")
    for name in ("h.txt", "run X1"):
        (tmp_path / "elsewhere" / name).write_text("1.0 [X0]")
    monkeypatch.chdir(tmp_path / "elsewhere")
    assert read("hamiltonian = 'data\\h–1.txt'\nstate = 'psi.qasm'") == {
        "hamiltonian": str(tmp_path / "data/h–1.txt"),
        "state": str(tmp_path / "psi.qasm"),
    }
    for name in ("h.txt", "run X1"):
        with pytest.raises(QssError):
            load_hamiltonian(read(f'hamiltonian = "{name}"')["hamiltonian"])


@pytest.mark.parametrize("state", ["auto", "01", "bloch:pi/2,0", "1.5,0"])
def test_values_that_are_no_paths_come_back_as_they_are(read, state):
    settings = read(f'hamiltonian = """\n0.5 Z0/2\n+ X1"""\nstate = "{state}"')
    assert settings == {"hamiltonian": "0.5 Z0/2\n+ X1", "state": state}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("width = 1\ncentre = 0", 'line 2.*"centre" is unknown. Did you mean "center"'),
        ("colour = 1", "The keys are: hamiltonian, state"),
        ('width = "1"', "width must be a number, but it is text"),
        ("width = true", "width must be a number"),
        ("trotter_order = 2.5", "must be a whole number"),
        ("state = 0", "state must be text in quotes"),
        ("state = r", "line 1.*text in quotes"),
        ("widht: 1\ncenter = 0", "line 1.*key = value"),
        ("center = 0\nwidth = 1,000", "line 2.*decimals with a point"),
        ("trotter_order = 1\ntrotter-order = 2", "line 2.*twice"),
        ("[window]\nwidth = 1", "line 1.*flat"),
        ("future = 1\nformat_version = 2", "format version 2.*Upgrade"),
        ('hamiltonian = "isng:4"', 'Did you mean "ising"'),
        ('hamiltonian = ""', "Give it a value"),
        pytest.param("width = " + "9" * 400, "too large", id="long number"),
        pytest.param("width = " + "[" * 5000, "nested", id="deep list"),
        pytest.param("a." * 100_000 + "a = 1", "nested", id="deep key"),
        pytest.param('a = ["""x"""", ' + "[" * 5000, "nested", id="deep list after quotes"),
    ],
)
def test_faults(read, text, message):
    with pytest.raises(QssError, match=f"problem.toml.*{message}"):
        read(text)


def test_mutated_text_gives_settings_or_our_own_error(read):
    rng = np.random.default_rng(0)
    pieces = [*"a01.,=-[]{}\"'#\\ \né−~", '"""', "9" * 5000, "\\u0000", "1979-05-27"]
    outcomes = set()
    for text in [VERSION_1] * 600:
        for _ in range(rng.integers(1, 3)):
            at = rng.integers(len(text))
            text = text[:at] + pieces[rng.integers(len(pieces))] + text[at + rng.integers(3) :]
        try:
            outcomes.add(type(read(text)))
        except QssError:
            outcomes.add(QssError)
    assert outcomes == {dict, QssError}
