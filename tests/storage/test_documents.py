"""A stored document that no manifest covers notices any change by its own checksum."""

import json
import re
import shutil
from pathlib import Path

import pytest

from qss_compiler import QssError
from qss_compiler.storage.documents import encode, opened, stamped

SAMPLES = Path(__file__).parents[1] / "samples"
PAIRS = "decompose --hamiltonian X0 --state 0 --center 1 --width 2 --method circuits --workers 1"


def test_every_changed_digit_is_noticed(tmp_path):
    body = {"result": {10: (0.25, -3e-9), 9: "window-1"}}
    text, path = encode(stamped("part", 2, body)), tmp_path / "part.json"
    path.write_text(json.dumps(json.loads(text), indent=7, sort_keys=True))
    with opened(path, "part", 2) as part:
        assert part["result"]["10"] == [0.25, -3e-9]
    changed = [
        f"{text[: digit.start()]}{(int(digit[0]) - 1) % 10}{text[digit.end() :]}"
        for digit in re.finditer(r"\d", text)
    ]
    for each in (*changed, text.replace('"checksum"', '"other"')):
        path.write_text(each)
        with pytest.raises(QssError, match="is damaged"), opened(path, "part", 2):
            pass


@pytest.mark.parametrize(
    ("sample", "name", "key", "line"),
    [
        ("decomposition-v2", "decomposition.json", "center", "dynamics"),
        ("decomposition-v2", "parts/0-0.json", "result", f"{PAIRS} --out"),
        ("observe-v2", "run.json", "notes", "observe --from"),
        ("observe-v2", "parts/thermal.json", "gibbs", "observe --from"),
        ("observe-v2", "circuits/window-0/jobs/1.json", "ideal_success", "observe --from"),
    ],
)
def test_commands_refuse_a_changed_file(qss, tmp_path, sample, name, key, line):
    folder = tmp_path / "copy"
    if "--out" in line:
        qss(*line.split(), folder)
    else:
        qss(*line.split(), shutil.copytree(SAMPLES / sample, folder))
    head, _, tail = (folder / name).read_text().partition(f'"{key}"')
    tail = re.sub(r"\d", lambda digit: str(int(digit[0]) % 9 + 1), tail, count=1)
    (folder / name).write_text(f'{head}"{key}"{tail}')
    assert f"{name} is damaged: it has changed" in qss(*line.split(), folder, code=1).stderr
