"""Adaptive large neighbourhood search: ruin a part of the plan, recreate it, and anneal."""

from fcrp_plugins.solvers.lns.ruins import Ruin
from fcrp_plugins.solvers.lns.solver import Lns

__all__ = ["Lns", "Ruin"]
