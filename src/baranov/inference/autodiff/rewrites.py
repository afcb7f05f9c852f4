"""PyTensor's rewrites for numerical stability, without those that only suit a compiler."""

from collections.abc import Sequence
from typing import Any

from pymc.pytensorf import rewrite_pregrad
from pytensor.compile import optdb
from pytensor.graph.basic import Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.db import RewriteDatabaseQuery

# These come into reach only at PyTensor's later stage, once a factor of -1 has become a negation again.
LATE = RewriteDatabaseQuery(
    include=[
        "local_mul_specialize", "local_add_neg_to_sub", "log1p_neg_sigmoid", "local_1msigmoid", "local_log1p",
        "local_expm1", "local_exp_log", "local_exp_log_nan_switch", "local_mul_exp_to_exp_add",
        "local_div_exp_to_mul_exp", "local_sigmoid_logit", "local_one_minus_erf", "local_one_minus_erfc",
    ]
)  # fmt: skip


def stabilised(outputs: Sequence[Variable]) -> list[Any]:
    """A copy of the graph in which log(1 + exp(x)) is a softplus, and so on."""
    graph = rewrite_pregrad(FunctionGraph(outputs=list(outputs), clone=True, copy_inputs=False))
    optdb["specialize"].query(LATE).rewrite(graph)
    return list(graph.outputs)
