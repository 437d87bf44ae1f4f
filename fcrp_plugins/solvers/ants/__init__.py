"""The paper's two ant systems."""

from fcrp_plugins.solvers.ants.colony import AcoD, AcoP

__all__ = ["AcoD", "AcoP"]
