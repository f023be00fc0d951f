import pytest

from qss_compiler import make_problem


@pytest.fixture
def read(tmp_path):
    def run(text, state="0"):
        (tmp_path / "h").write_text(text)
        return make_problem(tmp_path / "h", state, center=0, width=1)

    return run
