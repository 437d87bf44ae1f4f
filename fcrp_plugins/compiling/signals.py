"""Loops in a user's compiled code that obey Ctrl-C and SIGTERM.

Python handles a signal only between its own instructions. So a thread counts the tenths of a second, each loop
compares that count with the one that it saw last, and at a new one lets Python handle its signals.
"""

import ctypes
import itertools
import threading
import time
from functools import cache
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils, ir as numba_ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.untyped_passes import InlineInlinables
from numba.extending import intrinsic

from fcrp_plugins.core import interrupts

TICK_SECONDS = 0.1
_SYMBOL = "fcrp_ticks"
_ticks = ctypes.c_int64(0)
"""Negative while a run is ended by force. Only the main thread gets signals, so that is how the others learn of it."""


@cache
def start_ticking() -> None:
    """Call this before such code is compiled or loaded."""

    def tick() -> None:
        for count in itertools.count(1):
            time.sleep(TICK_SECONDS)
            _ticks.value = -count if interrupts.forcing.is_set() else count

    llvm.add_symbol(_SYMBOL, ctypes.addressof(_ticks))
    threading.Thread(target=tick, name="fcrp-ticks", daemon=True).start()


@intrinsic
def _obey_signals(typing_context: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        module, word = builder.module, ir.IntType(64)
        ticks = module.globals.get(_SYMBOL) or ir.GlobalVariable(module, word, _SYMBOL)
        seen = cgutils.alloca_once(builder, word)
        with builder.goto_entry_block():
            builder.store(builder.load_atomic(ticks, "monotonic", 8), seen)
        now = builder.load_atomic(ticks, "monotonic", 8)
        with cgutils.if_unlikely(builder, builder.icmp_signed("!=", now, builder.load(seen))):
            builder.store(now, seen)
            python = context.get_python_api(builder)
            check = cgutils.get_or_insert_function(module, ir.FunctionType(ir.IntType(32), []), "PyErr_CheckSignals")
            lock = python.gil_ensure()
            has_raised = cgutils.is_not_null(builder, builder.call(check, []))
            python.gil_release(lock)
            with builder.if_then(has_raised):
                context.call_conv.return_exc(builder)
            with builder.if_then(builder.icmp_signed("<", now, word(0))):
                context.call_conv.return_user_exc(builder, KeyboardInterrupt, ())
        return context.get_dummy_value()

    return types.none(), lower


@register_pass(mutates_CFG=False, analysis_only=False)
class _ObeyInLoops(FunctionPass):
    """Puts a call of `_obey_signals` at the head of every loop."""

    _name = "fcrp_obey_in_loops"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        for head in compute_cfg_from_blocks(blocks).loops():
            block = blocks[head]
            function, result = (block.scope.make_temp(block.loc) for _ in range(2))
            block.body[:0] = [
                numba_ir.Assign(numba_ir.Global("_obey_signals", _obey_signals, block.loc), function, block.loc),
                numba_ir.Assign(numba_ir.Expr.call(function, [], (), block.loc), result, block.loc),
            ]
        return True


class StoppableCompiler(CompilerBase):
    """numba's usual steps, and that one."""

    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.add_pass_after(_ObeyInLoops, InlineInlinables)
        pipeline.finalize()
        return [pipeline]
