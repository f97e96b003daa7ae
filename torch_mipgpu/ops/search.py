"""The CPU's incremental probing and diving. Their bounds must come from propagation."""

from .registration import CSR_PARTS, define

_ROOT = f"{CSR_PARTS}, Tensor[] plan, Tensor lhs, Tensor rhs, Tensor lb, Tensor ub, Tensor integrality"
_OPTIONS = "int max_rounds, float feasibility_tol, float min_improvement, float? time_limit"

# The probes' statuses; then for lower and for upper bounds, those proven and the implied ones as CSR parts.
probe = define(f"_probe({_ROOT}, Tensor variables, bool implications, {_OPTIONS}) -> Tensor[]")
dive = define(
    f"_dive({_ROOT}, Tensor scores, int fixings, int max_backtracks, {_OPTIONS}) "
    "-> (Tensor lb, Tensor ub, Tensor status)"
)
