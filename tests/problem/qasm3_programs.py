"""Seeded random OpenQASM 3 programs, each written twice.

The first text uses every feature. The second is for Braket, which reads definitions, constants
and modifiers itself. It lacks aliases and some slices, so its qubits are listed one by one.
It also takes a defined gate's power gate by gate and loses its gphase under a control, so these two
are written out.
"""

import numpy as np

SIZES = {"a": 3, "b": 2}
NUM_QUBITS = sum(SIZES.values())
STANDARD = {
    **dict.fromkeys(("x", "y", "z", "h", "s", "sdg", "t", "tdg", "sx", "sxdg"), (0, 1)),
    **dict.fromkeys(("rx", "ry", "rz", "p"), (1, 1)),
    **dict.fromkeys(("cx", "cy", "cz", "ch", "swap"), (0, 2)),
    **dict.fromkeys(("crx", "cry", "crz", "cp"), (1, 2)),
    **{"U": (3, 1), "cu": (4, 2), "ccx": (0, 3), "cswap": (0, 3)},
}
BRAKET_GATES = """
gate sdg a { si a; } gate tdg a { ti a; } gate sx a { v a; } gate sxdg a { vi a; }
gate p(l) a { phaseshift(l) a; } gate cx a, b { cnot a, b; } gate ccx a, b, c { ccnot a, b, c; }
gate ch a, b { ctrl @ h a, b; } gate cp(l) a, b { cphaseshift(l) a, b; }
gate crx(l) a, b { ctrl @ rx(l) a, b; } gate cry(l) a, b { ctrl @ ry(l) a, b; }
gate crz(l) a, b { ctrl @ rz(l) a, b; }
gate cu(k, l, m, n) a, b { phaseshift(n) a; ctrl @ U(k, l, m) a, b; }
"""


def pick(rng, items):
    return list(items)[rng.integers(len(items))]


def expression(rng, names, depth=2):
    if depth == 0 or rng.random() < 0.3:
        return pick(rng, [*names, *names, "pi", "tau", "euler", f"{rng.uniform(0.1, 2):.3f}"])
    forms = ["({} + {})", "({} - {})", "{} * 0.3", "{} / 1.7", "(-{})"]
    if not set(names) & {"theta", "phi", "alpha"}:  # Braket has no functions of gates' parameters.
        forms += ["{} * sin({})", "arccos(cos({}) / 2)", "arctan({})", "sqrt(1.0 + ({}) ** 2)"]
    return pick(rng, forms).format(*(expression(rng, names, depth - 1) for _ in range(2)))


def call(rng, gates, names, most_qubits):
    """A modified gate with its arguments, the same as calls for Braket, and its qubit count."""
    own = [name for name in gates if name not in STANDARD and gates[name][1] <= most_qubits]
    fitting = [name for name in gates if gates[name][1] <= most_qubits]
    name = pick(rng, own if own and rng.random() < 0.5 else fitting)
    num_angles, width = gates[name]
    angles = ", ".join(expression(rng, names) for _ in range(num_angles))
    text = f"{name}({angles})" if angles else name
    twins = [text]
    for _ in range(rng.integers(3)):
        controls = {"ctrl": 1, "negctrl": 1, "ctrl(2)": 2, "negctrl(2)": 2}
        allowed = [word for word in controls if width + controls[word] <= most_qubits]
        word = pick(rng, ["inv", "pow(2)", "pow(-2)", *allowed])
        text, width = f"{word} @ {text}", width + controls.get(word, 0)
        if word.startswith("pow") and (name in own or name == "cu"):
            twins = [f"inv @ {twin}" if "-" in word else twin for twin in twins] * 2
        else:
            twins = [f"{word} @ {twin}" for twin in twins]
    return text, twins, width


def definition(rng, name, gates):
    # Parameters come in no alphabetical order, and may hide a constant.
    names = rng.permutation(["theta", "phi", "alpha", "c0"])[: rng.integers(2, 4)].tolist()
    qubits = rng.permutation(["b", "a", "w"])[: rng.integers(1, 4)].tolist()
    phase = expression(rng, names)
    body, twin = f"gphase({phase}); ", f"p({phase}) {qubits[0]}; x {qubits[0]}; " * 2
    for _ in range(2):
        text, twins, width = call(rng, gates, [*names, "c1"], len(qubits))
        operands = ", ".join(rng.permutation(qubits)[:width])
        body += f"{text} {operands}; "
        twin += "".join(f"{text} {operands}; " for text in twins)
    gates[name] = len(names), len(qubits)
    head = f"gate {name}({', '.join(names)}) {', '.join(qubits)}"
    return f"{head} {{ {body}}}", f"{head} {{ {twin}}}"


def selection(rng, registers):
    """Some text that selects qubits, the qubits, and whether they are a register."""
    name = pick(rng, registers)
    qubits = registers[name]

    def spelled(place):
        return pick(rng, [place, place - len(qubits), f"n - 2 + {place}", f"{2 * place + 1} / n"])

    first, last = rng.integers(len(qubits), size=2).tolist()
    kind = rng.integers(7)
    if kind == 0:
        return name, qubits, True
    if kind == 1:
        places = rng.permutation(len(qubits))[: last + 1].tolist()
        listed = ", ".join(str(spelled(place)) for place in places)
        return f"{name}[{{{listed}}}]", [qubits[place] for place in places], True
    if kind > 3:
        return f"{name}[{spelled(first)}]", [qubits[first]], False
    step = pick(rng, [1, 2]) * (1 if last >= first else -1)
    between = qubits[first : last + 1] if step > 0 else qubits[last : first + 1][::-1]
    middle = ":" if step == 1 else f":{step}:"
    return f"{name}[{spelled(first)}{middle}{spelled(last)}]", between[:: abs(step)], True


def random_program(seed):
    rng = np.random.default_rng(seed)
    gates, registers = dict(STANDARD), {"a": [0, 1, 2], "b": [3, 4]}
    shared = ["const int n = 2;", f"const float c0 = {expression(rng, [])};"]
    shared += [f"const float c1 = {expression(rng, ['c0'])};"]
    defined, for_braket = zip(*(definition(rng, f"g{j}", gates) for j in range(3)), strict=True)
    full = ["qubit[n + 1] a;", "qubit[n] b;", "U(1.0, 2.0, 3.0) a;", "U(2.0, 1.0, 0.5) b;"]
    listed = [f"qubit[{NUM_QUBITS}] q;", "U(1.0, 2.0, 3.0) q[0:2];", "U(2.0, 1.0, 0.5) q[3:4];"]
    while len(registers) < 4:
        (one, first, is_one), (two, second, is_two) = (selection(rng, registers) for _ in range(2))
        if is_one and is_two and not set(first) & set(second):
            full.append(f"let r{len(registers)} = {one} ++ {two};")
            registers[f"r{len(registers)}"] = first + second
    for _ in range(6):
        text, twins, width = call(rng, gates, ["c0", "c1"], 4)
        while True:
            chosen = [selection(rng, registers) for _ in range(width)]
            sizes = {len(qubits) for _, qubits, is_register in chosen if is_register} or {1}
            rows = [[q[j % len(q)] for _, q, _ in chosen] for j in range(max(sizes))]
            if len(sizes) == 1 and all(len(set(row)) == width for row in rows):
                break
        full.append(f"{text} {', '.join(operand for operand, _, _ in chosen)};")
        for row in rows:
            listed += [f"{twin} {', '.join(f'q[{qubit}]' for qubit in row)};" for twin in twins]
    return (
        "\n".join(["OPENQASM 3.0;", 'include "stdgates.inc";', *shared, *defined, *full]),
        "\n".join(["OPENQASM 3.0;", BRAKET_GATES, *shared, *for_braket, *listed]),
    )
