"""Conversion between `Problem` and the models of highspy and `scipy.optimize.milp`."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint

from ._layouts import scipy_csr
from .problem import Problem, check_problem

INFINITE = 1e20
# HiGHS drops matrix entries up to this magnitude, and no option goes lower.
HIGHS_SMALLEST_COEFFICIENT = 1e-12
# HiGHS and SciPy number the kinds of variable alike.
_SEMI_KINDS = {2: "semi-continuous", 3: "semi-integer"}


def from_highs(model: highspy.Highs | highspy.HighsLp | highspy.HighsModel) -> Problem:
    """Copy a linear highspy model, with its sense, offset and names."""
    if isinstance(model, highspy.Highs):
        if model.getNumLinearObjectives():
            raise ValueError("models with several objectives are not supported")
        model = model.getModel()
    if isinstance(model, highspy.HighsModel):
        if np.any(model.hessian_.value_):
            raise ValueError("a quadratic objective is not supported")
        model = model.lp_
    if not isinstance(model, highspy.HighsLp):
        raise TypeError(f"expected a Highs, HighsLp or HighsModel, got {type(model).__name__}")

    col_names = _complete_names(model.col_names_, "c")
    kinds = np.array([kind.value for kind in model.integrality_] or [0] * model.num_col_, dtype=int)
    _refuse_semi_variables(kinds, col_names)
    return Problem(
        A=_matrix_of(model),
        c=np.array(model.col_cost_, dtype=float),
        lhs=_with_infinities(model.row_lower_),
        rhs=_with_infinities(model.row_upper_),
        lb=_with_infinities(model.col_lower_),
        ub=_with_infinities(model.col_upper_),
        integrality=kinds != 0,
        offset=model.offset_,
        maximize=model.sense_ == highspy.ObjSense.kMaximize,
        row_names=_complete_names(model.row_names_, "r"),
        col_names=col_names,
        name=model.model_name_,
    )


def to_highs(problem: Problem) -> highspy.Highs:
    """Return a silent `highspy.Highs` that holds `problem`, ready to `run()`."""
    arrays = ModelArrays(problem)
    for name, wrong in {"lhs": np.inf, "rhs": -np.inf, "lb": np.inf, "ub": -np.inf}.items():
        if (hits := np.flatnonzero(getattr(arrays, name) == wrong)).size:
            raise ValueError(f"HiGHS does not accept {name}[{hits[0]}] = {wrong}")
    highs = silent_highs()
    if highs.passModel(arrays.to_highs_lp()) == highspy.HighsStatus.kError:
        raise ValueError("HiGHS does not accept this model")
    if dropped := arrays.A.nnz - highs.getNumNz():
        warnings.warn(dropped_coefficients_note(dropped), stacklevel=2)
    return highs


def from_milp(c: Any, *, integrality: Any = None, bounds: Any = None, constraints: Any = None) -> Problem:
    """Build the model that `scipy.optimize.milp` would solve for the same arguments."""
    cost = np.atleast_1d(np.array(c, dtype=float))
    if cost.ndim != 1:
        raise ValueError(f"c must be one-dimensional, got shape {cost.shape}")
    num_cols = len(cost)

    kinds = _per_variable("integrality", 0 if integrality is None else integrality, num_cols)
    if not np.isin(kinds, (0, 1, *_SEMI_KINDS)).all():
        raise ValueError("integrality must hold 0 (continuous) or 1 (integer)")
    _refuse_semi_variables(kinds, None)

    if not isinstance(bounds, Bounds):
        try:
            bounds = Bounds(0, np.inf) if bounds is None else Bounds(*bounds)
        except (TypeError, ValueError) as error:
            raise ValueError("bounds must be a scipy.optimize.Bounds or (lb, ub)") from error

    blocks = _linear_constraints(constraints) or [LinearConstraint(np.empty((0, num_cols)))]
    for index, block in enumerate(blocks):
        if block.A.shape[1] != num_cols:
            raise ValueError(
                f"constraint {index} has {block.A.shape[1]} columns, but c has {num_cols} entries"
            )
    matrices = (scipy_csr(block.A) if sp.issparse(block.A) else block.A for block in blocks)
    return Problem(
        A=sp.vstack([sp.csr_array(matrix, dtype=float) for matrix in matrices], format="csr"),
        c=cost,
        lhs=_with_infinities(np.concatenate([block.lb for block in blocks])),
        rhs=_with_infinities(np.concatenate([block.ub for block in blocks])),
        lb=_with_infinities(_per_variable("bounds", bounds.lb, num_cols)),
        ub=_with_infinities(_per_variable("bounds", bounds.ub, num_cols)),
        integrality=kinds == 1,
    )


def to_milp(problem: Problem) -> dict[str, Any]:
    """Return keyword arguments for `scipy.optimize.milp`.

    `milp` only minimises and has no constant term, so a maximisation has its `c` negated and the
    offset is left out. The solution `x` is the problem's own, and its objective is
    `(-fun if problem.maximize else fun) + problem.offset`.
    """
    arrays = ModelArrays(problem)
    return {
        "c": -arrays.c if problem.maximize else arrays.c,
        "integrality": arrays.integrality.astype(np.uint8),
        "bounds": Bounds(arrays.lb, arrays.ub),
        "constraints": LinearConstraint(arrays.A, arrays.lhs, arrays.rhs),
    }


class ModelArrays:
    """A float64 NumPy copy of one unbatched problem, which its owner may edit."""

    def __init__(self, problem: Problem) -> None:
        check_problem(problem)
        self.c = _unbatched(problem, "c")
        self.lhs = _with_infinities(_unbatched(problem, "lhs"))
        self.rhs = _with_infinities(_unbatched(problem, "rhs"))
        self.lb = _with_infinities(_unbatched(problem, "lb"))
        self.ub = _with_infinities(_unbatched(problem, "ub"))
        self.integrality = _unbatched(problem, "integrality") != 0
        self.A = problem.to_scipy().astype(float)
        self.A.eliminate_zeros()
        self.offset = float(problem.offset)
        self.maximize = problem.maximize
        self.row_names = list(problem.row_names or ())
        self.col_names = list(problem.col_names or ())
        self.name = problem.name
        self._check_numbers()

    def _check_numbers(self) -> None:
        """A problem is checked when it is made, but its tensors may have been edited since."""
        coefficients = {"A": self.A.data, "c": self.c, "offset": np.array(self.offset)}
        limits = {name: getattr(self, name) for name in ("lhs", "rhs", "lb", "ub")}
        for name, values in (coefficients | limits).items():
            if np.isnan(values).any():
                raise ValueError(f"{name} contains NaN")
            if name in coefficients and np.isinf(values).any():
                raise ValueError(f"{name} contains an infinite coefficient")

    def to_highs_lp(self) -> highspy.HighsLp:
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = self.A.shape
        lp.col_cost_, lp.offset_ = self.c, self.offset
        lp.sense_ = highspy.ObjSense.kMaximize if self.maximize else highspy.ObjSense.kMinimize
        lp.row_lower_, lp.row_upper_ = self.lhs, self.rhs
        lp.col_lower_, lp.col_upper_ = self.lb, self.ub
        lp.row_names_, lp.col_names_, lp.model_name_ = self.row_names, self.col_names, self.name
        if self.integrality.any():
            kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
            lp.integrality_ = [kinds[flag] for flag in self.integrality.tolist()]
        columns, matrix = self.A.tocsc(), lp.a_matrix_
        matrix.format_ = highspy.MatrixFormat.kColwise
        matrix.num_row_, matrix.num_col_ = columns.shape
        matrix.start_, matrix.index_, matrix.value_ = columns.indptr, columns.indices, columns.data
        return lp


def silent_highs() -> highspy.Highs:
    """A solver that prints nothing and takes the widest range of coefficients that it can."""
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("small_matrix_value", HIGHS_SMALLEST_COEFFICIENT)
    highs.setOptionValue("large_matrix_value", np.inf)
    highs.setOptionValue("infinite_cost", np.inf)
    return highs


def dropped_coefficients_note(count: int) -> str:
    return (
        f"HiGHS dropped {count} matrix coefficient(s) of magnitude "
        f"{HIGHS_SMALLEST_COEFFICIENT:g} or less; scale their rows to keep them"
    )


def _unbatched(problem: Problem, field: str) -> np.ndarray:
    vector = getattr(problem, field)
    if vector.dim() > 1:
        raise ValueError(
            f"cannot export a batched problem: {field} has shape {tuple(vector.shape)}. "
            f"Pick one member, as in problem.replace({field}=problem.{field}[0])"
        )
    return np.array(vector.detach().cpu().numpy(), dtype=float)


def _with_infinities(values: Any) -> np.ndarray:
    array = np.asarray(values, dtype=float)
    return np.where(abs(array) >= INFINITE, np.copysign(np.inf, array), array)


def _matrix_of(lp: highspy.HighsLp) -> sp.csr_array:
    matrix, shape = lp.a_matrix_, (lp.num_row_, lp.num_col_)
    values = np.array(matrix.value_, dtype=float)
    if not values.size:
        return sp.csr_array(shape, dtype=float)
    layout = sp.csc_array if matrix.format_ == highspy.MatrixFormat.kColwise else sp.csr_array
    A = layout((values, matrix.index_, matrix.start_), shape=shape)
    A.check_format(full_check=True)  # nothing has checked a HighsLp filled in by hand
    return A.tocsr()


def _complete_names(names: Sequence[str], prefix: str) -> tuple[str, ...] | None:
    if not any(names):
        return None
    return tuple(name or f"{prefix}{index}" for index, name in enumerate(names))


def _refuse_semi_variables(kinds: np.ndarray, names: Sequence[str] | None) -> None:
    for code, kind in _SEMI_KINDS.items():
        if (hits := np.flatnonzero(kinds == code)).size:
            which = repr(names[hits[0]]) if names else hits[0]
            raise ValueError(f"{kind} variables are not supported (variable {which})")


def _per_variable(argument: str, values: Any, num_cols: int) -> np.ndarray:
    try:
        return np.broadcast_to(np.asarray(values, dtype=float), num_cols)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{argument} must be numbers that broadcast to c ({num_cols},)") from error


def _linear_constraints(constraints: Any) -> list[LinearConstraint]:
    if constraints is None:
        return []
    if isinstance(constraints, LinearConstraint):
        return [constraints]
    try:
        items = list(constraints)
        # Three items are one (A, lb, ub) if they can be, and else three constraints, as in SciPy.
        if len(items) == 3:
            try:
                return [LinearConstraint(*items)]
            except (TypeError, ValueError):
                pass
        return [item if isinstance(item, LinearConstraint) else LinearConstraint(*item) for item in items]
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"constraints must be a LinearConstraint, (A, lb, ub) or a sequence of these: {error}"
        ) from error
