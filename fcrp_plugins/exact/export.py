"""The model as a file for other solvers."""

from pathlib import Path

import highspy
import numpy as np

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.files import atomic
from fcrp_plugins.exact.drafts import columns_in_memory
from fcrp_plugins.exact.model import Data, Model, Rest
from fcrp_plugins.exact.network import network_for
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.variant import Variant

BYTES_TO_WRITE = 1500  # for each column
LAST_WORDS = {".mps": b"ENDATA", ".lp": b"end"}


def write_model(instance: Instance, variant: Variant, path: Path) -> None:
    """Write the model as MPS or LP, by the file's suffix."""
    if path.suffix not in LAST_WORDS:
        raise InputError(f"{path}: a model is written as .mps or .lp. Choose one of these suffixes.")
    network, none = network_for(instance, variant), np.zeros(len(instance.relations), np.int64)
    no_rest = Rest(network.commodities[:0], none[:0], none)
    model = Model(Data(network, columns_in_memory(network, BYTES_TO_WRITE), no_rest, None))
    highs = model.to_highs(model.lower, model.upper_within(model.ceiling), np.ones(len(model.cost), bool))
    legs = zip(model.commodity.tolist(), model.relation.tolist(), strict=True)
    places = [f"_k{k}_r{r}" for k, r in legs]
    for letter, variables in model.groups.items():
        for row, variable in enumerate(variables.tolist()):
            highs.passColName(variable, f"{letter}{row}{places[row] if letter == 'x' else ''}")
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
