"""From a network to the model's data, if it fits in memory, and to a file for other solvers."""

from pathlib import Path

import highspy
import psutil

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.files import atomic
from fcrp_plugins.exact.model import Changes, Data, Model
from fcrp_plugins.exact.preprocessing import build_columns
from fcrp_plugins.routing.network import Network

BYTES_TO_SOLVE, BYTES_TO_WRITE = 6000, 1500  # for each column
LAST_WORDS = {".mps": b"ENDATA", ".lp": b"end"}


def model_data(
    network: Network,
    bytes_per_column: int = BYTES_TO_SOLVE,
    gigabytes: float | None = None,
    changes: Changes | None = None,
) -> Data:
    """What the model is built from. Raises an InputError if it would need more than `gigabytes`, or than is free."""
    memory = gigabytes * 1e9 if gigabytes else psutil.virtual_memory().available
    columns = build_columns(network, int(memory / bytes_per_column), keep_dear_legs=changes is not None)
    if columns is None:
        raise InputError(
            f"The exact model would not fit in {memory / 1e9:.3g} GB of memory. "
            "Use --solver lns, with --bound to see how far from optimal its plan can be."
        )
    return Data(network.stations, network.relations, network.commodities, columns, network.has_uniqueness, changes)


def write_model(network: Network, path: Path) -> None:
    """Write the model as MPS or LP, by the file's suffix."""
    if path.suffix not in LAST_WORDS:
        raise InputError(f"{path}: a model is written as .mps or .lp. Choose one of these suffixes.")
    highs = Model(model_data(network, BYTES_TO_WRITE)).to_highs(with_names=True)
    with atomic(path) as temporary:
        temporary.touch()  # fails with a reason, which HiGHS would not give
        status = highs.writeModel(str(temporary))
        # HiGHS reports no error when the disk is full, so look at what it wrote.
        if status == highspy.HighsStatus.kError or not _ends_with(temporary, LAST_WORDS[path.suffix]):
            raise InputError(f"{path}: the model could not be written to its end. Make room on the disk.")


def _ends_with(path: Path, word: bytes) -> bool:
    """Whether the file's last line is `word`."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - len(b"\n" + word + b"\r\n")))
        return file.read().replace(b"\r", b"").endswith(b"\n" + word + b"\n")
