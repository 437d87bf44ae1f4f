"""pymoo, both ways: our solvers as its Algorithms, and our instances as its Problems."""

from fcrp_plugins.bridge.algorithm import SolverAlgorithm
from fcrp_plugins.bridge.pareto import TradeOff, pareto_front
from fcrp_plugins.bridge.random_keys import RandomKeyProblem

__all__ = ["RandomKeyProblem", "SolverAlgorithm", "TradeOff", "pareto_front"]
