"""The checks on the manual can fail: a wrong figure is caught, and no released example is lost."""

import pytest

from tests import histories
from tests.manual import ROOT, Example, agrees, examples, run_examples

PRINTED = """Circuit
  CX gates    1,572 (evolution 536)

  Infidelity  0.01988  <= 0.02
  Energy      -3.293
  Z0          0.4201234567  1.2e-16
"""


@pytest.mark.parametrize(
    "shown",
    [
        PRINTED,
        "...",
        "...\nEnergy -3.293\n...",
        "Circuit\n...\nCX gates 1,572 (evolution 536)\n...",
        PRINTED.replace("0.01988", "0.01989"),
        PRINTED.replace("0.4201234567", "0.4201239999"),
        PRINTED.replace("1.2e-16", "0"),
        PRINTED.replace("1,572", "~98").replace("-3.293", "~2e-05"),
        PRINTED.replace("1,572 (evolution 536)", "~1,600 ..."),
        PRINTED.replace("536)", "..."),
    ],
)
def test_the_same_output_agrees(shown):
    assert agrees(shown, PRINTED)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("1,572", "1,573"),
        ("536", "537"),
        ("1,572 (evolution 536)", "~1,572 (evolution 537)"),
        ("1,572 (evolution 536)", "~1,572 (reflection ..."),
        ("1,572 (evolution 536)", "1,573 ..."),
        ("-3.293", "~-3.293 ~1 ..."),
        ("Circuit", "~5"),
        ("0.01988", "0.01986"),
        ("0.01988", "0.02"),
        ("<= 0.02", "<= 0.03"),
        ("<= 0.02", "<= 0.021"),
        ("-3.293", "3.293"),
        ("0.4201234567", "0.4211234567"),
        ("1.2e-16", "1.2e-6"),
        ("Z0", "Z1"),
        ("Energy", "Entropy"),
        ("Circuit\n", ""),
        ("  Energy      -3.293\n", ""),
        ("  Z0          0.4201234567  1.2e-16\n", ""),
        ("1.2e-16\n", "1.2e-16\nDone\n"),
        (PRINTED, "...\nEnergy -3.293\n...\nCircuit\n..."),
    ],
)
def test_any_other_output_does_not(right, wrong):
    assert not agrees(PRINTED.replace(right, wrong), PRINTED)


PAGE = """Write this as `spin.toml`:

```toml
hamiltonian = "Z0"
```

```console
$ qss spectrum spin.toml \\
    --state 0  # all up
...
  Mean energy  1
...
```

```python
print(6 * 7)
```

It prints:

```text
42
```

```python
print("unchecked")
```

## Another heading

```text
A diagram
```
"""


@pytest.mark.parametrize(("right", "wrong"), [("energy  1", "energy  2"), ("42", "43")])
def test_a_page_with_a_wrong_figure_fails(right, wrong, qss, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = tmp_path / "page.md"
    page.write_text(PAGE)
    run_examples(examples(page), qss)
    page.write_text(PAGE.replace(right, wrong))
    with pytest.raises(AssertionError, match="But it prints"):
        run_examples(examples(page), qss)


def commands(*lines):
    return [Example("console", f"qss {line}") for line in lines]


def not_yet_run(released, current, home=ROOT):
    return histories.not_yet_run(released, home, histories.work_of(current, ROOT))


def test_a_released_example_is_skipped_only_after_the_same_history():
    estimate, first, other, verify = commands(
        "estimate --state r", "compile --state r --out a", "compile --state l --out a", "verify a"
    )
    released = [estimate, first, verify]
    assert not_yet_run(released, [[first, verify._replace(shown="...")], [estimate]]) == []
    assert not_yet_run(released, [[first, verify]]) == [estimate]
    assert not_yet_run(released, [[estimate, first], [other, verify]]) == [first, verify]
    assert not_yet_run(released, [[estimate, first, other, verify]]) == [first, verify]


def test_files_and_python_are_part_of_a_history():
    (use,) = commands("estimate ring.toml")
    old, new = (Example("toml", f"width = {width}", file="ring.toml") for width in (1, 2))
    assert not_yet_run([old, use], [[new, use]]) == [old, use]
    one, two, show = (Example("python", code) for code in ("x = 1", "x = 2", "print(x)"))
    assert not_yet_run([one, show], [[one], [two, show]]) == [one, show]
    saving = Example("python", 'qss.save(compiled, "ring.toml")')
    assert not_yet_run([saving, use], [[saving], [use]]) == [saving, use]
    assert not_yet_run([one, use], [[one], [use]]) == []


def test_an_example_on_a_released_circuit_runs_unless_the_circuit_is_the_same():
    released = commands("verify circuits/ising")
    assert not_yet_run(released, [released], ROOT / "tests/samples/release-0.1") == released
    assert not_yet_run(released, [released]) == []
