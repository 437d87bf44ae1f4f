"""Rip-up and reroute."""

from fcrp_plugins.solvers.rr.scores import Score, Situation
from fcrp_plugins.solvers.rr.solver import RipUpReroute

__all__ = ["RipUpReroute", "Score", "Situation"]
