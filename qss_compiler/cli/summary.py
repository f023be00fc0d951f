"""A report, for reading."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qss_compiler.cli.output import number, print_json, print_table, warn

Report = Mapping[str, Any]


def print_report(report: Report, *, as_json: bool) -> None:
    if as_json:
        print_json(report)
    else:
        _print_request(report)
        _print_circuit(report)
        _print_errors(report)
        if len(report["comparison"]) > 1:
            _print_comparison(report)
        if "hardware" in report:
            from qss_compiler.cli.hardware_summary import print_hardware

            print_hardware(report["hardware"])
    for warning in report["warnings"]:
        warn(warning)


def _print_request(report: Report) -> None:
    problem, target = report["problem"], report["target"]
    wanted = "none: the paper's recipe"
    if target:
        signs = {
            "infidelity": "infidelity <=",
            "leakage": "leakage <=",
            "min_success": "success >=",
        }
        wanted = (
            ", ".join(f"{sign} {target[key]:g}" for key, sign in signs.items() if key in target)
            or "the most weight in the window"
        )
        wanted += " (the default)" if target["default"] else ""
        wanted += f", optimised for {report['optimize']}"
    size = f"{problem['system_qubits']:,} qubits, {problem['terms']:,} terms"
    rows = [
        ("Hamiltonian", f"{problem['hamiltonian']} ({size})"),
        ("State", f"{problem['state']} (labels have qubit 0 {problem['qubit_order']}most)"),
        ("Window", f"center {problem['center']:.10g}, width {problem['width']:.10g}"),
        ("Target", wanted),
    ]
    print_table("Problem", rows)


def _print_circuit(report: Report) -> None:
    chosen, gates, queries = report["parameters"], report["gates"], report["queries"]
    method = report["method"]
    if chosen["rounds"]:
        kind = chosen["amplification"].replace("_", "-")
        method += f", {chosen['rounds']:,} {kind} round{'s' * (chosen['rounds'] > 1)}"
    if chosen["p_star"]:
        method += f" (p* {number(chosen['p_star'])}, delta {number(chosen['delta'])})"
    parts = [
        f"{part.replace('_', ' ')} {counts['two_qubit']:,}"
        for part, counts in report["breakdown"].items()
        if counts["two_qubit"]
    ]
    logical = report["fault_tolerant"]
    rows = [
        ("Method", method),
        ("Qubits", report["qubits"]),
        ("CX gates", f"{gates['two_qubit']:,}" + (f" ({', '.join(parts)})" if parts else "")),
        ("One-qubit gates", gates["one_qubit"]),
        ("Measurements", gates["measurements"]),
        ("Depth", gates["depth"]),
        (
            "Queries",
            f"q_H {queries['evolution_blocks']:,}, q_psi {queries['state_preparations']:,}, "
            f"reflections {queries['reflections']:,}, time {number(queries['evolution_time'])}",
        ),
        (
            "Fault-tolerant",
            f"Toffoli {logical['toffoli']:,}, rotations {logical['rotations']:,}, "
            f"T {logical['t_count']:,} (T: model estimate)",
        ),
    ]
    print_table("Circuit (exact counts)", rows)
    keys = ("degree", "tau", "trotter_order", "trotter_steps")
    stages = [(s["kind"].replace("_", " "), *(s[key] for key in keys)) for s in chosen["stages"]]
    print_table("Stages", stages, ["", "degree", "tau", "Trotter order", "steps in a block"])


def _print_comparison(report: Report) -> None:
    rows = []
    for row in report["comparison"]:
        costs = (row[key] for key in ("two_qubit_per_success", "two_qubit_with_restart"))
        shown = (cost and round(cost) for cost in costs)
        rows.append((row["method"], *shown, row["success_probability"], row["note"]))
    print_table("Methods", rows, ["", "CX per success", "with restart", "success", ""])


def _print_errors(report: Report) -> None:
    from qss_compiler.planning.plan import CHECKS

    if predicted := report["predicted"]:
        rows: list[tuple[object, ...]] = [
            (
                measure.capitalize(),
                predicted[measure],
                ", ".join(f"{source} {share:.2g}" for source, share in split.items()),
            )
            for measure, split in predicted["split"].items()
        ]
        rows += [
            ("Success probability", predicted["success_probability"]),
            ("CX per success", round(predicted["two_qubit_per_success"])),
            (
                "With restart",
                round(predicted["two_qubit_with_restart"]),
                "if a run stops at its first failed flag",
            ),
            (
                "Weight in the window",
                predicted["window_weight"],
                f"to within {error:.1g}" if (error := predicted["window_weight_error"]) else "",
            ),
        ]
        basis = predicted["basis"]
        if basis["infidelity"] != basis["leakage"]:
            rows[0] = (*rows[0][:2], f"{rows[0][2]} (model estimate)")
        rows.append(
            (
                "Checked by",
                predicted.get("checked_by") or "nothing",
                CHECKS[predicted.get("checked_by")],
            )
        )
        print_table(f"Predicted ({basis['leakage']})", rows)
    if bounds := report["bounds"]:
        names = ("search_error", "infidelity", "failure_probability")
        limits = [(name.replace("_", " ").capitalize(), f"<= {bounds[name]:.3g}") for name in names]
        print_table(f"The paper's bounds ({bounds['kind'].removeprefix('bound ')})", limits)
