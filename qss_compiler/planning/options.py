"""What a user may say about how to compile."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from qss_compiler.checks import between, known_options, one_of, whole
from qss_compiler.circuits.product_formulas import SPLITTINGS, SYMMETRIC_ORDERS, ProductFormula
from qss_compiler.errors import option
from qss_compiler.limits import MAX_COEFFICIENT, MAX_ESTIMATED_DEGREE

DEFAULT_INFIDELITY = 0.01
SMALLEST_TARGET = 1e-10
"""Below this an error can't be told from the rounding of angles and eigenvectors."""

DEFAULT_SYNTHESIS_ERROR = 1e-3

DEFAULT_CHECK_BUDGET, MAX_CHECK_BUDGET = 60.0, 1e6

_LOOSEST_TOLERANCE, _TOLERANCE_SHARE = 1e-3, 50
"""A reference state may be off by this much, or by one part in this many of the target."""


class Objective(NamedTuple):
    """What a plan minimises.

    Attributes:
        repeats: Whether failed runs count, so that the cost is per success.
        restarts: Whether a run stops at its first failed flag.
        counts_t: Whether the cost is in T gates, and not in CX.
    """

    repeats: bool = True
    restarts: bool = False
    counts_t: bool = False


OBJECTIVES = {
    "success": Objective(),
    "restart": Objective(restarts=True),
    "run": Objective(repeats=False),
    "t-count": Objective(restarts=True, counts_t=True),
    "device": Objective(repeats=False),
}

_RUN_SUCCESS_SHARE = 0.1
"""A run gets ever shorter as it passes less, so by default it must pass this much of p_A."""


_TINY = 1 / MAX_COEFFICIENT
_CHOICES: dict[str, tuple[object, ...]] = {
    "recipe": ("optimal", "paper"),
    "optimize": tuple(OBJECTIVES),
    "trotter_order": tuple(SPLITTINGS),
    "work_qubits": (0, 1),
    "solver": ("builtin", "pyqsp"),
}
_BELOW_ONE = dict.fromkeys(("infidelity", "leakage"), SMALLEST_TARGET)
_BELOW_ONE |= dict.fromkeys(("min_success", "delta", "synthesis_error"), _TINY)
_UP_TO = {"p_star": 1, "blur": MAX_COEFFICIENT, "tau": MAX_COEFFICIENT}
_WHOLE = ("degree", "trotter_steps")


class Target(NamedTuple):
    """The errors to meet by name, the least success probability, and whether none was given."""

    errors: dict[str, float]
    min_success: float | None
    default: bool


@dataclass(frozen=True, kw_only=True)
class Options:
    """The target, the method, and any parameters set by hand. None leaves one to the planner.

    Attributes:
        recipe: "optimal" for the cheapest circuit that meets the target, or "paper".
        method: "measure", "filter", "reflection", "chain", "mixed", or "auto" for the cheapest.
        optimize: What to minimise: "success" for CX per success, "restart" for the same when a run
            stops at its first failed flag, "run" for CX in one run, "t-count", or, in ``compile``
            with a backend, "device" for the weight outside the window under its noise.
        infidelity: The largest 1 - |<psi_A|output>|^2 to accept.
        leakage: The largest weight outside the window to accept.
        min_success: The smallest success probability to accept.
        p_star: p_*, a lower bound on the window's weight. It selects fixed-point search.
        delta: Delta, the amplitude that fixed-point search may leave unmarked.
        blur: B, the Gaussian blur of the window's edges, as an energy.
        tau: The time of U = exp(-i H tau).
        degree: d', the highest power of U in the polynomial.
        trotter_order: 1, 2 or 4.
        trotter_steps: Trotter steps in each block.
        work_qubits: 1 to allow one more qubit, for cheaper reflections.
        solver: "builtin" or "pyqsp", to find the angles.
        synthesis_error: The error allowed over all rotations in the report's T count.
        check_budget: The most work in one check of a plan by simulation. It is counted in
            operations, and a unit is about a second. With 0, nothing is simulated.
    """

    recipe: str = "optimal"
    method: str = "auto"
    optimize: str = "success"
    infidelity: float | None = None
    leakage: float | None = None
    min_success: float | None = None
    p_star: float | None = None
    delta: float | None = None
    blur: float | None = None
    tau: float | None = None
    degree: int | None = None
    trotter_order: int | None = None
    trotter_steps: int | None = None
    work_qubits: int = 0
    solver: str = "builtin"
    synthesis_error: float = DEFAULT_SYNTHESIS_ERROR
    check_budget: float = DEFAULT_CHECK_BUDGET

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Options:
        """Options from keywords, of which a misspelt one is an error and None is the default."""
        known_options(given, [field.name for field in fields(cls)])
        return cls(**{name: value for name, value in given.items() if value is not None})

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            if value is None:
                continue
            if name in _CHOICES:
                value = one_of(name, value, _CHOICES[name])
            elif name in _BELOW_ONE:
                value = between(name, value, _BELOW_ONE[name], 1, below=True)
            elif name in _UP_TO:
                value = between(name, value, _TINY, _UP_TO[name])
            elif name == "check_budget":
                value = between(name, value, 0, MAX_CHECK_BUDGET)
            elif name in _WHOLE:
                value = whole(name, value, 1, MAX_ESTIMATED_DEGREE)
            object.__setattr__(self, name, value)

    @property
    def has_target(self) -> bool:
        return self.infidelity is not None or self.leakage is not None

    @property
    def targets(self) -> dict[str, float]:
        """The errors to meet, by name."""
        if not self.has_target:
            return {"infidelity": DEFAULT_INFIDELITY}
        pairs = (("infidelity", self.infidelity), ("leakage", self.leakage))
        return {name: value for name, value in pairs if value is not None}

    @property
    def target(self) -> Target:
        return Target(self.targets, self.min_success, not self.has_target)

    @property
    def error(self) -> float:
        """The tightest of the targets."""
        return min(self.targets.values())

    @property
    def smallest_formula(self) -> ProductFormula:
        """The product formula with the smallest block that these options allow."""
        order = self.trotter_order or SYMMETRIC_ORDERS[0]
        return ProductFormula.cheapest(order, self.trotter_steps or 1)

    @property
    def tolerance(self) -> float:
        """The absolute error that a reference state may have, well below the targets."""
        return min(_LOOSEST_TOLERANCE, self.error / _TOLERANCE_SHARE)

    @property
    def objective(self) -> Objective:
        return OBJECTIVES[self.optimize]

    @property
    def has_one_polynomial(self) -> bool:
        """Whether an option is given that describes a circuit with a single polynomial."""
        return bool(self.degree or self.blur or self.delta)

    @property
    def takes_any_error(self) -> bool:
        """Someone who sets the degree and no target wants that circuit, whatever its error."""
        return bool(self.degree) and not (self.has_target or self.min_success)

    def least_success(self, weight: float) -> float:
        """The success probability to reach, for a window of this weight."""
        return self.min_success or (0.0 if self.objective.repeats else _RUN_SUCCESS_SHARE * weight)

    @property
    def set_by_hand(self) -> list[str]:
        """The options given that narrow the planner's choice."""
        names = ("delta", "blur", "tau", "degree", "trotter_order", "trotter_steps")
        return [option(name) for name in names if getattr(self, name) is not None]
