"""The gates that Amazon Braket's OpenQASM uses without defining them.

Each is defined here in words that versions 2 and 3 share. Global phases are Braket's, because a
control exposes them.
"""

from __future__ import annotations

import re

from qss_compiler.problem.readers.notices import notify

_XX = "h a; h b; cx a, b; rz({0}) b; cx a, b; h a; h b;"
_YY = f"sdg a; sdg b; {_XX} s a; s b;"
_SWAP = "cx a, b; cx b, a; cx a, b;"

_RENAMED = {
    "i": "a { id a; }",
    "si": "a { sdg a; }",
    "ti": "a { tdg a; }",
    "v": "a { h a; s a; h a; }",
    "vi": "a { h a; sdg a; h a; }",
    "phaseshift": "(k) a { p(k) a; }",
    "cnot": "a, b { cx a, b; }",
    "ccnot": "a, b, c { ccx a, b, c; }",
    "cv": "a, b { h b; cp(pi / 2) a, b; h b; }",
    "cphaseshift": "(k) a, b { cp(k) a, b; }",
    "cphaseshift00": "(k) a, b { x a; x b; cp(k) a, b; x a; x b; }",
    "cphaseshift01": "(k) a, b { x a; cp(k) a, b; x a; }",
    "cphaseshift10": "(k) a, b { x b; cp(k) a, b; x b; }",
    "iswap": f"a, b {{ s a; s b; cz a, b; {_SWAP} }}",
    "pswap": f"(k) a, b {{ cx a, b; p(k) b; cx a, b; {_SWAP} }}",
}
_DISPUTED = {
    "xx": f"(k) a, b {{ {_XX.format('k')} }}",
    "yy": f"(k) a, b {{ {_YY.format('k')} }}",
    "zz": "(k) a, b { cx a, b; rz(k) b; cx a, b; }",
    "xy": f"(k) a, b {{ {_XX.format('-k / 2')} {_YY.format('-k / 2')} }}",
    "ecr": "a, b { h b; cx a, b; rz(pi / 2) b; cx a, b; h b; x a; }",
    "prx": "(k, f) a { rz(-f) a; rx(k) a; rz(f) a; }",
    "gpi": "(f) a { rz(-f) a; x a; rz(f) a; }",
    "gpi2": "(f) a { rz(-f) a; rx(pi / 2) a; rz(f) a; }",
    "ms": f"(f, g, k) a, b {{ rz(-f) a; rz(-g) b; {_XX.format('k')} rz(f) a; rz(g) b; }}",
}
"""Another toolkit may give these names another sign, unit of angle or order of qubits."""

DEFINITIONS = _RENAMED | _DISPUTED

_CALL = re.compile(r"[;{}]\s*+(\w++)")
_INCLUDE = re.compile(r"""include\s*+["']qelib1\.inc["']\s*+;""")


def definition(name: str) -> str:
    """The statement that defines one of :data:`DEFINITIONS`."""
    if name in _DISPUTED:
        notify(
            f"The state's file does not define the gate \"{name}\", so Amazon Braket's was taken. "
            "Define it if the file is from another toolkit."
        )
    return f"gate {name} {DEFINITIONS[name]}"


def with_braket_gates(text: str) -> str:
    """OpenQASM 2 with the missing definitions after its include. Lines keep their numbers."""
    missing = DEFINITIONS.keys() & {*_CALL.findall(text)}
    missing -= {*re.findall(r"\b(?:gate|opaque)\s++(\w++)", text)}
    added = " ".join(map(definition, sorted(missing)))
    return _INCLUDE.sub(lambda match: match[0] + added, text, count=1)
