import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest

import qss_compiler
from qss_compiler.analysis import window_weight
from qss_compiler.analysis.weights.circuits import bracket
from qss_compiler.analysis.weights.intervals import Tally, probability
from qss_compiler.hardware.choice import Routing
from qss_compiler.planning.assemble import assemble
from qss_compiler.simulation.aer import run_aer
from tests.analysis import spectra

SAMPLES = Path(__file__).parents[1] / "samples"
SMALL = "Z0 Z1 + 0.7 X0 + 0.4 X1 + 0.3 Z0"
FLAGS = ("--hamiltonian", SMALL, "--state", "00", "--center", 1.6, "--width", 2.4)
MANY = 10**11


def small(center=1.6, width=2.4):
    return qss_compiler.make_problem(SMALL, "00", center=center, width=width)


def grover_tallies(rng, chance, shots, powers):
    angle = np.arcsin(np.sqrt(chance))
    return [Tally(k, shots, rng.binomial(shots, np.sin((2 * k + 1) * angle) ** 2)) for k in powers]


@pytest.mark.parametrize("seed", range(10))
def test_the_stated_bias_holds_the_true_weight(seed):
    problem = spectra.random_problem(seed, 2 + seed % 3)
    result, truth = window_weight(problem, shots=MANY), spectra.weight(problem)
    assert abs(result["weight"] - truth) <= result["bias"] + 1e-5
    assert result["interval"][0] <= truth + 1e-12 <= result["interval"][1] + 2e-12
    assert result["reference"] == pytest.approx(truth, abs=1e-9)


@pytest.mark.parametrize("gap", [-0.1, -0.01, 1e-6, 0.01, 0.1])
def test_a_level_beside_an_edge_cannot_fool_the_interval(gap):
    problem = qss_compiler.make_problem("Z0", "bloch:1,0", center=1.5 + gap, width=1)
    result = window_weight(problem, shots=MANY)
    low, high = result["interval"]
    assert low <= spectra.weight(problem) <= high
    assert (result["p_star"] or 0) <= spectra.weight(problem)


def test_the_estimate_is_corrected_for_scale_and_for_soft_edges():
    clear = window_weight(small(), shots=MANY)
    assert clear["weight"] == pytest.approx(spectra.weight(small()), rel=0.005)
    assert clear["bias"] < 0.04 * clear["weight"]
    # 64 evenly spaced levels of equal weight, of which 24 are inside.
    ladder = " + ".join(f"{2**qubit} Z{qubit}" for qubit in range(6))
    flat = qss_compiler.make_problem(ladder, "+", center=0, width=48)
    assert window_weight(flat, shots=MANY, resolution=16)["weight"] == pytest.approx(
        3 / 8, rel=0.01
    )


def test_the_rounds_are_grovers_on_aer():
    problem = small(-1.5, 2)
    plans = bracket(problem, method="amplitude", rounds=2, resolution=1, trotter_error=0.1).plans
    chances = [
        run_aer(assemble(problem, plans[f"outer-{k}"])).success_probability for k in range(3)
    ]
    angle = np.arcsin(np.sqrt(chances[0]))
    assert 0.1 < angle < 1
    assert chances == pytest.approx(np.sin(np.array([1, 3, 5]) * angle) ** 2, abs=1e-9)


@pytest.mark.parametrize(("accepted", "shots"), [(0, 50), (3, 50), (50, 50), (700, 4096)])
def test_plain_sampling_has_the_exact_interval(accepted, shots):
    found = probability([Tally(0, shots, accepted)], 0.9)
    assert (found.low, found.high) == pytest.approx(binomtest(accepted, shots).proportion_ci(0.9))


@pytest.mark.parametrize(
    ("chance", "shots", "powers", "most"),
    [(0.3, 2000, (0, 1, 2), 0.95), (0.07, 30, (0, 1, 2, 4), 1), (2e-4, 100, (0, 1, 2, 4), 1)],
)
def test_amplitude_estimation_covers(chance, shots, powers, most):
    rng = np.random.default_rng(1)
    found = [probability(grover_tallies(rng, chance, shots, powers), 0.9) for _ in range(300)]
    assert 0.86 <= np.mean([each.low <= chance <= each.high for each in found]) <= most
    assert min(each.fit for each in found) > 1e-4


def test_the_likelihood_is_resolved_at_any_number_of_shots():
    rng = np.random.default_rng(2)
    for chance in (*rng.uniform(size=6), np.sin(np.pi / 34) ** 2 + 1e-5):
        found = probability(grover_tallies(rng, chance, 10**12, (0, 1, 2, 4, 8)), 0.9999)
        assert found.low <= chance <= found.high < found.low + 1e-6


def test_counts_that_noise_has_flattened_do_not_fit():
    assert probability([Tally(0, 999, 90), Tally(1, 999, 400), Tally(2, 999, 500)], 0.95).fit < 1e-9


@pytest.mark.parametrize("method", ["measure", "amplitude"])
def test_the_whole_interval_covers(method):
    problem = qss_compiler.make_problem("Z0", "bloch:0.7,0", center=-1, width=2)
    rounds = 1 if method == "amplitude" else None
    options = {"method": method, "rounds": rounds, "shots": 60, "confidence": 0.8, "resolution": 1}
    results = [window_weight(problem, seed=seed, **options) for seed in range(60)]
    low, high = np.array([result["interval"] for result in results]).T
    truth = np.sin(0.35) ** 2
    assert 0.72 <= np.mean((low <= truth) & (truth <= high)) < 1
    assert window_weight(problem, seed=0, **options) == results[0] != results[1]


def test_amplitude_estimation_is_sharper_for_the_same_gates():
    def spread(result):
        return np.diff(result["passed"]["outer"]["interval"])[0]

    def gates(result):
        return sum(row["two_qubit"] * row["shots"] for row in result["circuits"])

    problem = small(-1.5, 2)
    amplified = window_weight(problem, method="amplitude", shots=200)
    plain = window_weight(problem, shots=200 * 36)
    assert gates(amplified) <= gates(plain)
    assert spread(amplified) < spread(plain) / 2
    assert amplified["weight"] == pytest.approx(spectra.weight(problem), rel=0.03)


@pytest.mark.parametrize("method", ["measure", "amplitude"])
@pytest.mark.parametrize("center", [0.0, 30.0])
def test_a_window_with_no_weight(method, center):
    result = window_weight(small(center, 1), method=method)
    assert result["weight"] < 1e-4
    assert result["interval"][0] == 0 < result["interval"][1] < 2e-3
    assert result["p_star"] is None
    assert "can't be told from 0" in result["warnings"][0]


def test_the_printed_bound_feeds_the_planner(qss):
    p_star = float(qss("weight", *FLAGS).stdout.split("--p-star ")[1])
    assert 0.8 * spectra.weight(small()) < p_star < spectra.weight(small())
    report = qss_compiler.estimate(small(), p_star=p_star, method="filter", infidelity=0.1)
    assert report["parameters"]["amplification"] == "fixed_point"
    assert not report["warnings"]


def test_from_submitted_jobs_to_the_weight(qss, tmp_path):
    out = tmp_path / "weight"
    design = ("--method", "amplitude", "--rounds", 1, "--resolution", 1.2, "--trotter-error", 1e-3)
    written = json.loads(qss("weight", *FLAGS, *design, "--out", out, "--json").stdout)
    assert "has no jobs" in qss("weight", "--from", out, code=1).output
    for row in written["circuits"]:
        qss("submit", out / row["name"], "--backend", "aer", "--shots", 2000)
    result = json.loads(qss("weight", "--from", out, "--json").stdout)
    local = window_weight(small(), resolution=1.2, trotter_error=1e-3, shots=MANY)
    assert result["weight"] == pytest.approx(local["weight"], abs=0.015)
    assert result["interval"][0] < spectra.weight(small()) < result["interval"][1]
    assert not result["warnings"]

    checked = json.loads(qss("verify", out / "outer-0", "--json").stdout)
    assert checked["success_probability"] == pytest.approx(local["passed"]["outer"]["value"], 1e-4)
    assert checked["target"] is None

    qss("weight", *FLAGS, *design, "--out", out)
    assert json.loads(qss("weight", "--from", out, "--json").stdout) == result
    assert "another run" in qss("weight", *FLAGS, "--out", out, code=1).output


def test_circuits_are_routed_and_a_large_system_is_written_but_not_run(qss, tmp_path, monkeypatch):
    monkeypatch.setattr("qss_compiler.simulation.capacity.MAX_SIMULATED_QUBITS", 26)
    large = ("--hamiltonian", "ising:26", "--state", "r", "--center", 0, "--width", 40)
    large += ("--resolution", 20, "--trotter-error", 0.1)
    assert "--out" in qss("weight", *large, code=1).output
    qss("weight", *large, "--out", tmp_path, "--backend", "aer")
    assert qss_compiler.load(tmp_path / "inner-0").report["hardware"]["two_qubit"] > 0


def test_a_hopeless_forecast_is_answered_in_this_commands_flags(qss, tmp_path, monkeypatch):
    def routed(self, compiled):
        noisy = {"hardware": {"forecast": {"verdict": "none"}}, "warnings": ["Try --leakage."]}
        return replace(compiled, report=compiled.report | noisy)

    monkeypatch.setattr(Routing, "applied", routed)
    written = qss("weight", *FLAGS, "--out", tmp_path, "--backend", "fake_fez", "--json")
    (warning,) = json.loads(written.stdout)["warnings"]
    assert "2 of the 2 circuits" in warning and "--resolution" in warning


def test_the_first_format_still_opens(qss, tmp_path):
    result = json.loads(qss("weight", "--from", SAMPLES / "weight-v1", "--json").stdout)
    assert result["interval"][0] < np.sin(0.5) ** 2 < result["interval"][1]
    copy = shutil.copytree(SAMPLES / "weight-v1", tmp_path / "copy")
    shutil.rmtree(copy / "inner-0")
    shutil.copytree(SAMPLES / "element-v1", copy / "inner-0")
    assert "from another command" in qss("weight", "--from", copy, code=1).output


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--shots", 0), "--shots is 0"),
        (("--confidence", 95), "--confidence is 95"),
        (("--confidence", "nan"), "--confidence is nan"),
        (("--rounds", 3), "Add --method amplitude"),
        (("--method", "amplitude", "--rounds", 999), "from 1 to 256"),
        (("--resolution", 2), "--resolution is 2"),
        (("--trotter-error", 0), "--trotter-error is 0"),
        (("--seed", -1), "--seed is -1"),
        (("--center", 1e9), "a window near the spectrum"),
        (("--backend", "aer"), "Leave out --backend"),
        (("--from", "nowhere"), "Leave out --hamiltonian"),
    ],
)
def test_bad_requests(qss, flags, message):
    assert message in qss("weight", *FLAGS, *flags, code=1).output
