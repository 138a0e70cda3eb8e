"""The PyMC model, compiled for nutpie. Only a cold cache imports this, and with it PyMC.

Each family of priors is one vector of random variables, whose length and arguments are inputs, as are the survey and
the epidemic model. So a compilation serves every fit that uses the same families and likelihood.
"""

from typing import Any

import numba
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numba import types
from pytensor.gradient import disconnected_type
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.graph.replace import graph_replace
from pytensor.link.numba.dispatch import numba_funcify
from pytensor.tensor.special import betaln

from serofit.config.priors import FAMILIES
from serofit.inference.handles import ENGINE, FIRST_BAND, OVERDISPERSION, PROBLEM, SIZES, Inputs
from serofit.native.compiler import routine
from serofit.native.dual import intrinsic
from serofit.native.pointers import call
from serofit.native.structs import Floats


class Seroprevalence(Op):
    """The seroprevalence in each row of the survey, and its Jacobian, from the compiled solvers."""

    __props__ = ()

    def make_node(self, *inputs: Any) -> Apply:
        """The estimated values, `Inputs.numbers`, and a vector with an item for each row."""
        return Apply(self, inputs, [pt.dvector(), pt.dmatrix()])

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        outputs[0][0], outputs[1][0] = _predict(*inputs)

    def infer_shape(self, *arguments: Any) -> Any:
        values, _, rows = arguments[-1]
        return [rows, (*values, *rows)]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True, False], [False, False], [False, False]]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> Any:
        return [(outputs[1] * cotangents[0]).sum(axis=1), disconnected_type(), disconnected_type()]


@numba.njit
def _predict(values: Any, numbers: Any, positive: Any) -> Any:
    packed, out = np.empty(len(values)), np.empty((1 + len(values), len(positive)))
    for index in range(len(values)):
        packed[index] = values[index]
    if call(numbers[ENGINE], (numbers[PROBLEM], -1, 1, packed.ctypes.data, 0, out.ctypes.data)):
        out[0, 0] = np.nan
    # Reading `packed` again keeps it alive through the call.
    out[0, 0] += 0.0 * packed[0]
    return out[0], out[1:]


numba_funcify.register(Seroprevalence)(lambda op, **options: _predict)


def pymc_model(families: tuple[str, ...], smoothed: bool, clustered: bool) -> tuple[pm.Model, list[Any], list[Any]]:
    """The model, its inputs, and the length of each of its random variables."""
    numbers, arguments = pt.lvector("numbers"), pt.dvector("arguments")
    positive, negative = pt.dvector("positive"), pt.dvector("negative")
    sizes = [numbers[SIZES + index] for index in range(len(families) + smoothed)]
    used = sum(sizes[: len(families)])
    shifts = arguments[:used]
    with pm.Model(check_bounds=False) as model:
        priors = []
        for family, size in zip(families, sizes, strict=False):
            # A family that ends in + is open above.
            name, given = family.rstrip("+"), {}
            for key in FAMILIES[name][0]:
                given[key], used = arguments[used : used + size], used + size
            if family.endswith("+"):
                del given["upper"]
            priors.append(getattr(pm, name)(family, **given))
        values = shifts + pt.concatenate(priors)
        if smoothed:
            steps = pm.Normal("steps", 0.0, arguments[used:-1])
            values = pt.concatenate([values, values[numbers[FIRST_BAND]] * pt.exp(pt.cumsum(steps))])
        prevalence: Any = Seroprevalence().make_node(values, numbers, positive).outputs[0]
        # Binomial coefficients are left out: with the survey as an input, they would be worked out at every step.
        if clustered:
            total = 1 / pt.concatenate([values, arguments[-1:]])[numbers[OVERDISPERSION]] - 1
            alpha, beta = total * prevalence, total * (1 - prevalence)
            likelihood = betaln(positive + alpha, negative + beta) - betaln(alpha, beta)
        else:
            likelihood = positive * pt.log(prevalence) + negative * pt.log1p(-prevalence)
        pm.Potential("likelihood", likelihood)
    return model, [numbers, arguments, positive, negative], sizes


@intrinsic
def _raw(typingctx: Any, pointer: Any) -> Any:
    return types.voidptr(pointer), lambda context, builder, signature, arguments: arguments[0]


def build(families: tuple[str, ...], smoothed: bool, clustered: bool) -> Any:
    # PyTensor's own cache is not safe when jobs start together, and ours holds the finished code.
    with pytensor.config.change_flags(numba__cache=False):
        model, inputs, sizes = pymc_model(families, smoothed, clustered)
        position, start, parts = pt.dvector("position"), 0, {}
        for variable, size in zip(model.value_vars, sizes, strict=True):
            parts[variable], start = position[start : start + size], start + size
        logp = model.logp()
        gradient = pt.concatenate(pytensor.grad(logp, model.value_vars))
        outputs = graph_replace([logp, gradient], parts)
        function: Any = pm.compile([position, *inputs], outputs, mode="NUMBA", on_unused_input="ignore")
        evaluate = function.vm.jit_fn

    def log_density(count: int, z: Floats, slope: Floats, out: Floats, given: Inputs) -> int:
        """nutpie's signature. A positive status makes it reject the step."""
        point = np.empty(count)
        for i in range(count):
            point[i] = given.centre[i]
            for j in range(count):
                point[i] += given.factor[i * count + j] * z[j]
        try:
            value, by_point = evaluate(
                point,
                numba.carray(_raw(given.numbers), given.number_count, np.int64),
                numba.carray(_raw(given.arguments), given.argument_count, np.float64),
                numba.carray(_raw(given.positive), given.rows, np.float64),
                numba.carray(_raw(given.negative), given.rows, np.float64),
            )
        except Exception:
            return 1
        total = out[0] = value[()]
        for j in range(count):
            slope[j] = 0.0
            for i in range(count):
                slope[j] += given.factor[i * count + j] * by_point[i]
            total += slope[j]
        return 0 if np.isfinite(total) else 1

    return routine(log_density)
