"""Marks by which the code that builds parts and solvers knows them, without importing the classes that call it."""


class Part:
    """A base of `fcrp_plugins.Part`."""


class Solver:
    """A base of `fcrp_plugins.Solver`."""
