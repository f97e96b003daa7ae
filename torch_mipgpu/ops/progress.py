"""The native parts of the measure of progress: on the CPU, in float64."""

from .registration import CSR_PARTS, define

_MODEL = f"{CSR_PARTS}, Tensor lhs, Tensor rhs, Tensor lb, Tensor ub, Tensor integrality, int max_rounds"

weakest_bounds = define(f"_weakest_bounds({_MODEL}, float? time_limit) -> (Tensor, Tensor, Tensor, Tensor)")
time_rounds = define(f"_time_rounds({_MODEL}, float min_improvement, str order, int repeats) -> Tensor")
