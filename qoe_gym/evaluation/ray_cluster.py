"""Tasks on a Ray cluster, and a local cluster that talks to nothing but 127.0.0.1."""

import os
import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from itertools import islice
from typing import Any
from unittest import mock
from urllib.parse import urlsplit

from qoe_gym.evaluation.failures import WorkerError

_RETRIES = 3
_MOST_AWAITED = 1024
_CONNECT_TIMEOUT_S = 10.0
_LOOPBACK = "127.0.0.1"


@contextmanager
def local_cluster(n_cpus: int | None = None) -> Iterator[str]:
    """Start Ray on this machine, connect to it and yield its address; stop it afterwards."""
    ray = _import_ray()
    if ray.is_initialized():
        raise ValueError("Ray is already running in this process; give 'auto' as its address")
    # Even with statistics and dashboard off, Ray's API server asks three clouds' metadata services
    # where it runs. No option stops that, and tasks and actors do not need the server.
    no_api_server = mock.patch("ray._private.node.Node.start_api_server")
    with _loopback_only(), no_api_server, ExitStack() as cleanup:
        cleanup.callback(ray.shutdown)
        context = ray.init(
            address="local",
            num_cpus=n_cpus,
            num_gpus=0,
            resources={"TPU": 0},  # Finding a TPU would ask Google's metadata service about it.
            include_dashboard=False,
            object_store_memory=2**29,
            _node_ip_address=_LOOPBACK,
        )
        yield context.address_info["gcs_address"]


@contextmanager
def connection(address: str) -> Iterator[None]:
    """Be connected to `address`: host:port, 'auto', or 'local' for a new `local_cluster`."""
    ray = _import_ray()
    with ExitStack() as cleanup:
        if ray.is_initialized():
            current = ray.get_runtime_context().gcs_address
            if address not in ("auto", "local", current):
                raise ValueError(f"already connected to Ray at {current}, not {address}")
        elif address == "local":
            cleanup.enter_context(local_cluster())
        else:
            if address != "auto" and _answering_host(address) in (_LOOPBACK, "localhost", "::1"):
                cleanup.enter_context(_loopback_only())
            cleanup.callback(ray.shutdown)
            try:
                ray.init(address=address)
            except ConnectionError as error:
                raise ValueError(f"no Ray cluster at {address!r}: {error}") from None
        yield


def n_cpus() -> int:
    return max(int(_import_ray().cluster_resources().get("CPU", 1)), 1)


def as_they_end(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
    """Each item's index, with its result or a `WorkerError`. A dead worker's task is repeated."""
    ray = _import_ray()
    task = ray.remote(max_retries=_RETRIES)(_call)
    shared_function = ray.put(function)
    pending = {task.remote(shared_function, item): index for index, item in enumerate(items)}
    try:
        while pending:
            # Ray's wait takes time for each task that it is asked about.
            (reference,), _ = ray.wait(list(islice(pending, _MOST_AWAITED)))
            try:
                outcome = ray.get(reference)
            except ray.exceptions.RayError as error:
                outcome = WorkerError(
                    f"a Ray worker died or could not load its task ({type(error).__name__}). "
                    "Every node needs this version of qoe_gym, and enough memory."
                )
                outcome.__cause__ = error
            yield pending.pop(reference), outcome
    finally:
        for reference in pending:
            ray.cancel(reference)


def _call(function: Callable[[Any], Any], item: Any) -> Any:
    return function(item)


def _import_ray() -> Any:
    if find_spec("ray") is None:
        raise ValueError('Ray is not installed; in the checkout, run: pip install ".[ray]"')
    import ray

    return ray


@contextmanager
def _loopback_only() -> Iterator[None]:
    """Ray's single-machine mode. Without it, Ray swaps 127.0.0.1 for its route to 8.8.8.8."""
    variables = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_USAGE_STATS_ENABLED": "0"}
    with (
        mock.patch.dict(os.environ, variables),
        mock.patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False),
    ):
        yield


def _answering_host(address: str) -> str:
    """The host of an address that takes connections. Ray would keep trying for minutes."""
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if host is None or port is None:
        raise ValueError(f"a Ray address must be host:port, 'auto' or 'local'; got {address!r}")
    try:
        socket.create_connection((host, port), _CONNECT_TIMEOUT_S).close()
    except OSError as error:
        raise ValueError(f"no Ray cluster at {address!r}: {error}") from None
    return host
