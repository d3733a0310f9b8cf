"""The sum of some rows of an array [row, 4], with one load and one addition for each row.

This is the inner loop of a Lattice. numba would load the three components of a spin one by one,
and prepare for a long loop, which together takes three times as long.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_ROW = ir.VectorType(ir.DoubleType(), 4)
_LANES = ir.VectorType(ir.IntType(32), 4)


@intrinsic
def sum_of_rows(typing: Any, rows: Any, which: Any, start: Any, stop: Any, weights: Any) -> Any:
    """The first three columns of Σ weights[n] rows[which[n]], for n from `start` to `stop`.

    `weights` may be None. All arrays must be contiguous, and no bounds are checked.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def data_of(argument: int) -> Any:
            array = context.make_array(signature.args[argument])
            return array(context, builder, values[argument]).data

        first_row = builder.bitcast(data_of(0), _ROW.as_pointer())
        total = cgutils.alloca_once(builder, _ROW)
        builder.store(_ROW(None), total)
        with cgutils.for_range(builder, values[3], start=values[2]) as loop:
            number = builder.load(builder.gep(data_of(1), [loop.index]))
            address = builder.gep(first_row, [builder.zext(number, ir.IntType(64))])
            term = builder.load(address, align=8)
            if weights != types.none:
                weight = builder.load(builder.gep(data_of(4), [loop.index]))
                spread = builder.insert_element(_ROW(None), weight, ir.IntType(32)(0))
                term = builder.fmul(term, builder.shuffle_vector(spread, spread, _LANES(None)))
            builder.store(builder.fadd(builder.load(total), term), total)
            body = builder.block
        _keep_rolled(builder.module, body.terminator)
        sums = builder.load(total)
        parts = [builder.extract_element(sums, ir.IntType(32)(lane)) for lane in range(3)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(types.float64, 3)(rows, which, types.intp, types.intp, weights), generate


def _keep_rolled(module: Any, branch_back: Any) -> None:
    """Tell LLVM not to unroll a loop. It marks one by a node that begins with itself."""
    hint = module.add_metadata([ir.MetaDataString(module, "llvm.loop.unroll.disable")])
    loop = ir.values.MDValue(module, [hint], name=str(len(module.metadata)))
    loop.operands = (loop, hint)
    branch_back.set_metadata("llvm.loop", loop)
