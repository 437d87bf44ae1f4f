"""The version of this package, as results, plans and records state it."""

from importlib.metadata import version

VERSION = version("fcrp-plugins")
