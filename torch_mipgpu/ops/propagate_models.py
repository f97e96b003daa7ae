"""Propagation of many models at once. They are the blocks of one block-diagonal matrix: model k has the
rows from row_ptr[k] and the columns from col_ptr[k], and status and rounds are [models] or [B, models]."""

from .registration import CSR_PARTS, define

_POINTERS = "Tensor row_ptr, Tensor col_ptr"

prepare_models = define(f"_prepare_models({CSR_PARTS}, Tensor lb, Tensor ub, {_POINTERS}) -> Tensor[]")
propagate_models = define(
    f"_propagate_models({CSR_PARTS}, Tensor lhs, Tensor rhs, Tensor lb, Tensor ub, Tensor integrality, "
    f"{_POINTERS}, Tensor[] plan, int max_rounds, float feasibility_tol, float min_improvement, "
    "float? time_limit, str order, str loop) -> (Tensor lb, Tensor ub, Tensor status, Tensor rounds)"
)
