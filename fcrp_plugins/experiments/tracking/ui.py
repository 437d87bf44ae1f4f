"""MLflow's web interface on the tracking store, on loopback only."""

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
from fcrp_plugins.experiments.tracking.store import Store

HOST, USUAL_PORT = "127.0.0.1", 5000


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
    return f"/#/experiments/{store.experiment}/runs" if store.experiment else "/"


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
