"""MLflow's web interface on the tracking store, on loopback only."""

import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPConnection

import psutil

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.experiments.tracking.destination import Destination, without_passwords
from fcrp_plugins.experiments.tracking.store import OURS, Store

HOST, USUAL_PORT = "127.0.0.1", 5000
VIEW = "fcrp-costs"
_WIDTHS = {"metrics.`objective`": 115, "attributes.`Dataset`": 150, "params.`variant`": 85, "params.`solver`": 90}
_WIDTHS |= {"params.`seed`": 75, "metrics.`search_seconds`": 140}
_VIEW_STATE = {
    "selectedColumns": list(_WIDTHS),
    "columnOrder": list(_WIDTHS),
    "columnWidths": _WIDTHS,
    # Any order but the default one lists a batch's runs, which are otherwise folded away. Their parent ends last.
    "orderByKey": "attributes.`end_time`",
    "orderByAsc": False,
}


@contextmanager
def serving(port: int | None) -> Iterator[tuple[str, Callable[[], object]]]:
    """Gives the address of the runs, and a function that waits until the server ends."""
    destination = Destination.chosen()
    uri, runs = destination.uri, _page_of_runs(destination)
    if uri.startswith(("http://", "https://")):
        yield uri.rstrip("/") + runs, lambda: None
        return
    port = _free_port(port)
    options = [
        "--backend-store-uri",
        uri,
        "--host",
        HOST,
        "--port",
        str(port),
        "--workers",
        "1",
        "--no-serve-artifacts",
    ]
    environment = {**os.environ, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the server goes with this process
    with tempfile.TemporaryFile("w+") as log:
        server = psutil.Popen(
            [sys.executable, "-m", "mlflow", "server", *options], env=environment, stdout=log, stderr=subprocess.STDOUT
        )
        try:
            while not _answers(port):
                if server.poll() is not None:
                    log.seek(0)
                    raise InputError(f"The MLflow server did not start:\n{log.read()[-1500:]}")
                time.sleep(0.2)
            yield f"http://{HOST}:{port}{runs}", server.wait
        finally:
            with suppress(psutil.Error):
                for process in (*server.children(recursive=True), server):
                    with suppress(psutil.Error):
                        process.kill()


def _page_of_runs(destination: Destination) -> str:
    """Looking creates neither a store nor an experiment."""
    store = Store(destination)
    if store.file and not store.file.is_file():
        raise InputError(
            f"There are no tracked runs here: {store.file} does not exist. "
            "Change to the folder in which you ran fcrp, or set MLFLOW_TRACKING_URI."
        )
    try:
        store.connect(create=False)
    except Exception as error:
        message = f"The MLflow store cannot be opened ({error}). Check MLFLOW_TRACKING_URI."
        raise InputError(without_passwords(message)) from None
    if not store.experiment:
        return "/"
    view = f"&viewStateShareKey={VIEW}" if _save_view(store) else ""
    return f"/#/experiments/{store.experiment}/runs?workflowType=machine_learning{view}"


def _save_view(store: Store) -> bool:
    """MLflow shows no metric unless asked. Its way to ask is a view, which is a tag of the experiment."""
    with suppress(Exception):  # a store that we may only read is still shown
        if OURS in store.client.get_experiment(store.experiment).tags or not store.destination.names_an_experiment:
            store.client.set_experiment_tag(store.experiment, f"mlflow.sharedViewState.{VIEW}", json.dumps(_VIEW_STATE))
            return True
    return False


def _free_port(wanted: int | None) -> int:
    for port in (wanted,) if wanted else (USUAL_PORT, 0):
        with suppress(OSError), socket.create_server((HOST, port)) as probe:
            return probe.getsockname()[1]
    raise InputError(f"Port {wanted} is taken. Choose another with --port.")


def _answers(port: int) -> bool:
    connection = HTTPConnection(HOST, port, timeout=2)
    try:
        connection.request("GET", "/health")
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()
