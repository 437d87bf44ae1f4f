"""Arrays that compiled code indexes only from the front.

numba adds the length to every negative index, and tests each index for that. In the router, where one look-up
leads to the next, each of those tests holds up all that follows.
"""

import operator
from typing import Any

from numba import types
from numba.extending import lower_builtin, models, register_model


class RowsType(types.Array):
    """A contiguous array whose integer indices count as unsigned."""

    def __init__(self, dtype: Any, ndim: int) -> None:
        super().__init__(dtype, ndim, "C", name=f"rows({dtype}, {ndim}d)")


register_model(RowsType)(models.ArrayModel)


def _with_unsigned_index(operation: Any) -> None:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (array, index, *others), values = signature.args, list(arguments)
        unsigned = types.uintp if isinstance(index, types.Integer) else index
        if isinstance(index, types.BaseTuple) and all(isinstance(each, types.Integer) for each in index):
            unsigned = types.UniTuple(types.uintp, len(index))
        values[1] = context.cast(builder, values[1], index, unsigned)
        plain = signature.return_type(types.Array(array.dtype, array.ndim, "C"), unsigned, *others)
        return context.get_function(operation, plain)(builder, values)

    for index in (types.Integer, types.BaseTuple):
        lower_builtin(operation, RowsType, index, *[types.Any] * (operation is operator.setitem))(lower)


_with_unsigned_index(operator.getitem)
_with_unsigned_index(operator.setitem)
