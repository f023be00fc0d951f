"""Formats that are not read. Once reading has failed, the error names them and the way out."""

from __future__ import annotations

import re

from qss_compiler.errors import QssError
from qss_compiler.problem.readers.messages import PlacedError, quoted

SPIN_OPERATOR = re.compile(
    r"(?<![A-Za-z])(?:S|sigma|σ)[_^]?(?:[xyzXYZ]|[-+](?=[_(\[0-9]))(?:_?\{?[0-9]|[(\[]|\")"
)
SPIN_ADVICE = (
    'Spin operators are written with Paulis, and S = Pauli / 2: for Sz0 Sz1, write "0.25 Z0 Z1".'
)

_SEARCHED = 10_000
"""Characters at the start of a file in which its format shows."""

_TO_LIST = "print(operator.to_list())"
_SAVE = "save_operator(operator, name, plain_text=True)"
_BINARY = (
    (
        rb"[(\xa8)\xa9]\x02.{2,8}(?:Qubit|Fermion|Boson|Quad)Operator",
        f"OpenFermion's binary format, which is unsafe to open. Save it with {_SAVE}",
    ),
    (
        rb"\x80[\x02-\x05]",
        f"a Python pickle, which is unsafe to open. Save the output of Qiskit's {_TO_LIST}, or use "
        f"OpenFermion's {_SAVE}",
    ),
    (
        rb"\x93NUMPY",
        "a NumPy array. For a matrix, save the output of "
        "print(SparsePauliOp.from_operator(matrix).to_list())",
    ),
    (rb"QISKIT|\s*+OPENQASM\s", "a circuit, which can be a state. Give it as the state"),
)
_TEXT = (
    (
        r'"cirq_type"|[XYZ]\((?:q\(|cirq\.)|cirq\.PauliSum',
        "a Cirq operator. Give the PauliSum itself to make_problem, or save the output of "
        "print([(''.join(map(str, p.values())), [q.x for q in p], p.coefficient) "
        "for p in operator])",
    ),
    (
        r"Fermionic ?Op|[-+]_[0-9]++ [-+]_[0-9]",
        "Qiskit Nature's FermionicOp. Save the output of "
        "print(JordanWignerMapper().map(operator).to_list())",
    ),
    (
        r"a⁺\(|Fermi(?:Word|Sentence)",
        "a PennyLane fermionic operator. Save the output of print(qml.jordan_wigner(operator))",
    ),
    (
        r"[XYZ]q\[[0-9]|QubitPauli(?:Operator|String)",
        "pytket's QubitPauliOperator. Save the output of "
        "print([(''.join(p.name for p in s.map.values()), [q.index[0] for q in s.map], "
        "complex(c)) for s, c in operator.get_dict().items()])",
    ),
    (
        r"<SparseObservable",
        "Qiskit's SparseObservable. Save the output of "
        "print(operator.as_paulis().to_sparse_list())",
    ),
    (r"PauliSumOp", "Qiskit's PauliSumOp. Save the output of print(operator.primitive.to_list())"),
    (r"SparsePauliOp", f"a Qiskit operator. Save the output of {_TO_LIST}"),
    (r"\bNORB\s*+=", "FCIDUMP. Start its header with &FCI, as pyscf.tools.fcidump.from_scf does"),
)
_THOUSANDS = re.compile(
    r"(?<![0-9.])[1-9][0-9]{0,2}"
    r"(?:(?>[,' ’][0-9]{3})++\.[0-9]++|(?>[.' ’][0-9]{3})++,[0-9]++"
    r"|([,.'’])[0-9]{3}(?>\1[0-9]{3})++)"
)
_FCIDUMP = re.compile(r"(?im)^[ \t]*+[&$]FCI\b")
# Two sites, and perhaps a weight or the attributes that NetworkX writes.
_SITES = r"[0-9]{1,5}+(?:[\s,;]++|\s*+-[->]?\s*+)[0-9]{1,5}+"
_BOND = rf"{_SITES}(?:[\s,;]++(?:[-+.,0-9eE]++|\{{[^}}]*+\}}))?"
_BOND_LINE = re.compile(rf"(?:{_BOND}|(?>[\[(\s]++{_BOND}\s*+[\])]++,?)++)[\s,;\]]*+")
_BONDS = (
    "This looks like a list of bonds, with two sites in each and no Paulis. Write a term for each "
    'bond, such as "1.0 Z0 Z1" for "0 1".'
)


def check_binary(data: bytes) -> None:
    """Refuse a file whose first bytes mark it as something else."""
    for signature, kind in _BINARY:
        if re.match(signature, data[:_SEARCHED], re.DOTALL):
            raise QssError(f"This looks like {kind}.")


def explained(error: QssError, text: str) -> QssError:
    """The error from reading ``text``, with its likely cause if that is a known one."""
    line = error.line if isinstance(error, PlacedError) else None
    start = text[:_SEARCHED]
    if _FCIDUMP.search(start):
        return error
    if _is_bond_list(start):
        return QssError(_BONDS)
    if line is not None and not start.lstrip().startswith(("{", "[")):
        written = "".join(text.split("\n", line)[line - 1 : line])[:_SEARCHED]
        # Alone on an early line, such a number hides that labels and coefficients alternate.
        alone = (_THOUSANDS.fullmatch(row.strip(" \t+-")) for row in start.split("\n")[:line])
        if grouped := _THOUSANDS.search(written) or next(filter(None, alone), None):
            advice = f"If {quoted(grouped[0])} is one number, remove its thousands separator."
            return _extended(error, advice)
    if SPIN_OPERATOR.search(start):
        return _extended(error, SPIN_ADVICE)
    for signature, kind in _TEXT:
        if re.search(signature, start) and "to_list()" not in str(error):
            return _extended(error, f"This looks like {kind}.")
    return error


def _is_bond_list(start: str) -> bool:
    """Whether only bonds follow the first line, which may be a title or a count."""
    start = start.rpartition("\n")[0] if len(start) == _SEARCHED else start
    if start.lstrip().startswith("["):
        start = " ".join(start.split())
    lines = [line.partition("#")[0].replace('"', "").strip() for line in start.split("\n")]
    lines = [line for line in lines if line]
    return bool(lines) and all(map(_BOND_LINE.fullmatch, lines[1:] or lines))


def _extended(error: QssError, sentence: str) -> QssError:
    error.args = (f"{error} {sentence}",)
    return error
