"""Amounts and lists as messages show them."""

from collections.abc import Sequence


def money(amount: float, sign: str = "") -> str:
    """Two decimals, or four digits where the unit is so large that two decimals would show nothing."""
    return f"{amount:{sign}.4g}" if 0 < abs(amount) < 0.1 else f"{amount:{sign},.2f}"


def difference(old: float, new: float) -> str:
    """The change with its sign, and without the noise of subtracting two nearly equal sums."""
    return money(new - old if abs(new - old) > 1e-12 * abs(old) else 0.0, "+")


def some_of(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
