"""Adaptive large neighbourhood search: ruin a part of the plan, recreate it, and anneal."""

from fcrp_plugins.solvers.legacy import Ruin
from fcrp_plugins.solvers.lns.solver import Lns

__all__ = ["Lns", "Ruin"]
