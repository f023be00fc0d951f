"""Terms are found by their shape, and a shape with two meanings is named."""

import json
from functools import reduce

import numpy as np
import pytest

from qss_compiler import QssError, make_problem
from qss_compiler.problem.sources import load_hamiltonian, load_observable
from tests import oracles

EXPECTED = load_hamiltonian("0.5 Z0 Z1 - 0.25 X1")


@pytest.fixture
def read(tmp_path):
    def run(content):
        (tmp_path / "h").write_text(content if isinstance(content, str) else json.dumps(content))
        return make_problem(tmp_path / "h", "0", center=0, width=1)

    return run


def shapes(hamiltonian):
    dense = [(label, c.real) for label, c in oracles.sparse_pauli_op(hamiltonian).to_list()]
    sparse = [*hamiltonian.terms, ("", (), hamiltonian.constant)]
    factors = [(list(zip(q, p, strict=True)), c) for p, q, c in sparse]
    labels, values = zip(*dense, strict=True)
    yield [{"foo": c, "bar": label} for label, c in dense]
    yield [{"id": 7, "p": label, "re": c, "im": 0.0, "kind": "a bond"} for label, c in dense]
    yield [{"J": c, "on": q, "what": p} for p, q, c in sparse]
    yield [{"J": c, "on": q, "what": list(p or "I")} for p, q, c in sparse]
    yield [{"J": c, **dict(pairs or [(0, "I")])} for pairs, c in factors]
    yield [{label: [c, 0]} for label, c in dense]
    yield [[c, p, q] for p, q, c in sparse]
    yield [[dict(pairs), c] for pairs, c in factors]
    yield [{"g": c, "ops": dict(pairs)} for pairs, c in factors]
    yield [
        {"ops": [{"at": q, "is": p} for q, p in pairs], "c": {"real": c}} for pairs, c in factors
    ]
    yield [[c, [f"{p}{q}" for q, p in pairs]] for pairs, c in factors]
    yield factors
    yield {str(tuple(pairs)): c for pairs, c in factors}
    yield {"a": values, "b": labels}
    yield [labels, values]
    yield {"pauli": dict(enumerate(labels)), "coeff": dict(enumerate(values))}
    yield {"strings": labels, "real": values, "imag": [0] * len(labels)}
    yield dict(zip("abc", zip(*sparse, strict=True), strict=True))
    yield dict(zip("ab", zip(*factors, strict=True), strict=True))


@pytest.mark.parametrize("seed", range(4))
def test_every_shape_under_any_header(read, seed):
    hamiltonian = oracles.random_hamiltonian(np.random.default_rng(seed), 3, 1 + 3 * seed)
    header = {"name": "XY", "n_qubits": 3, "atoms": [{"kind": "H", "x": 0.0, "z": 0.7}]}
    for shape in shapes(hamiltonian):
        assert load_hamiltonian(shape, num_qubits=3) == hamiltonian, shape
        wrapped = [{**header, "stuff": shape}, {"a": {"b": shape}, **header}]
        if isinstance(shape, dict) and "a" in shape:
            wrapped.append(shape | header)
        for document in wrapped:
            found = read(document)
            assert found.hamiltonian == hamiltonian, document
            assert '"atoms"' in found.notices[0]
        found = read({**header, "hamiltonian": shape, "other": [["ZZZ", 1]]})
        assert (found.hamiltonian, found.notices) == (hamiltonian, ())


@pytest.mark.parametrize(
    "text",
    [
        "0.5 Z 0 Z 1 + -0.25 X 1",
        "0.5 z 0 z 1\n-0.25 x 1",
        "0.5 [Z 0 Z 1] +\n-0.25 [X 1]",
        "Z 0 Z 1 0.5\nX 1 -0.25",
        "term,coeff\nZ 0 Z 1,0.5\nX 1,-0.25",
        "Z 0 Z 1\n0.5\nX 1\n-0.25",
        '{"Z 0 Z 1": 0.5, "X 1": -0.25}',
    ],
)
def test_qubits_apart_from_their_letters(read, text):
    assert read(text).hamiltonian == EXPECTED


def test_a_number_after_a_lone_letter_is_its_coefficient_in_a_table(read):
    assert read("Z 1\nX 2\nI 0,5").hamiltonian == load_hamiltonian("Z 0 + 2 X 0 + 0.5")
    assert read("I 2\nZ 0 Z 1 3").hamiltonian == load_hamiltonian("2 + 3 ZZ")


def test_lists_of_couplings(read):
    static = [["zz", [[0.5, 0, 1]]], ["x", [[-0.5, 1], [0.25, 1]]], ["y", []]]
    for content in (static, dict(static), str(static), f"static = {static}", {"static": static}):
        found = read(content)
        assert found.hamiltonian == EXPECTED
        assert "not as spins" in found.notices[0]
    strengths = {"+-": 1.0, "-+": 1.0, "+z": 1j, "-z": -1j}
    found = read(str([[letters, [[value, 0, 1]]] for letters, value in strengths.items()]))
    raised, z = np.array([[0, 2], [0, 0]]), np.diag([1, -1])
    half = np.kron(raised.T, raised) + 1j * np.kron(z, raised)
    assert np.allclose(oracles.dense(found.hamiltonian), half + half.conj().T)
    assert "X + iY" in found.notices[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"a": [["ZZ", 1]], "b": [["XX", 1]]}, 'Both "a" and "b"'),
        ({"terms": [["ZZ", 1]], "offset": 2}, "looks like a term"),
        ({"paulis": ["ZZ", "XI"], "coeffs": [1]}, "2 Pauli strings.*1 items"),
        ({"p": ["ZZ", "XI"], "a": [1, 2], "b": [3, 4]}, 'term 1.*unclear.*"b"'),
        ({"p": ["ZZ", "QI"], "c": [1, 2]}, "term 2.*no Pauli string"),
        ([{"op": "Z", "index": 3, "coeff": 1}], 'unclear.*"index"'),
        ([{"op": "ZZ", "coeff": "J", "group": 3}], "unclear"),
        ([{"op": "ZZ", "coeff": 1, "hc": True}], 'unclear.*"hc"'),
        ([{"op": "ZZ", "c": 1}, {"op": "XX"}], "term 2.*coefficient"),
        ([[{"0": "Z"}, 1], [{"a": "Z"}, 1]], "term 2.*not a Pauli string"),
        ([[[[0, "X"], [1, "Z"]], "J"]], 'coefficient.*"J"'),
        ([["zz", [[0, 1, 0.5]]]], "a coefficient and then a site"),
        ([["nn", [[1.0, 0, 1]]]], "fermions or bosons"),
        *(
            (bonds, "list of bonds")
            for bonds in ("0 1\n1 2\n", "a,b\n0,1,0.5\n1,2,-1", "0 1 {}", [[0, 1], [1, 2]])
        ),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(QssError, match=message):
        read(content)


def test_an_observable_is_called_one():
    with pytest.raises(QssError, match="The observable is not Hermitian"):
        load_observable("1j Z0", 2)


def test_deep_python_lists():
    deep = reduce(lambda inner, _: [inner], range(5000), [])
    for terms in (deep, [["ZZ", 1], deep], [["ZZ", deep]], {"a": deep}, [{"a": "Z", "b": deep}]):
        with pytest.raises(QssError, match="nested over 50"):
            load_hamiltonian(terms)
