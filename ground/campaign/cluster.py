"""Runs on a Dask cluster. Its workers need this same Onboard, and none of the input files."""

import logging
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError

from distributed import Client, as_completed

from bus.errors import LinkLostError
from config.errors import InputError, quoted
from ground.campaign.design import code_digest
from ground.campaign.results import Job, Result, failure

_CONNECT_S = 10


def run_on_cluster(
    job: Job, seeds: Iterable[int], address: str, notify: Callable[[str], None]
) -> Generator[Result, None, None]:
    """Yield results as they come. Closing the generator withdraws the runs that are left."""
    # Dask logs, with a traceback, what it also raises.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    with _connect(address) as client:
        if not client.nthreads():
            notify(f"{address} has no workers yet; waiting for some")
            client.wait_for_workers(1)
        _require_same_code(client)
        futures = {client.submit(job, seed, pure=False): seed for seed in seeds}
        for future in as_completed(futures, loop=client.loop):
            seed = futures.pop(future)
            try:
                result = future.result()
            except (Exception, CancelledError) as error:
                if client.status != "running" or isinstance(error, CancelledError):
                    raise LinkLostError(
                        f"lost the scheduler at {address}; the same command resumes the campaign"
                    ) from None
                result = Result(seed=seed, failure=failure(error))
            yield result


def _connect(address: str) -> Client:
    host, _, port = address.rpartition("/")[2].rpartition(":")
    # Given no address, Dask would start a cluster of its own.
    if not (host and port.isdecimal() and 0 < int(port[:6]) < 65536):
        raise InputError(f"--scheduler: expected tcp://HOST:PORT, found {quoted(address)}")
    try:
        return Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"--scheduler: cannot use {quoted(address)}: {error}") from None


def _require_same_code(client: Client) -> None:
    advice = "install this same Onboard, with its extras, on each worker, and restart them"
    try:
        digests = client.run(code_digest)
    except Exception as error:
        raise InputError(f"a worker cannot run Onboard ({failure(error)}); {advice}") from None
    for worker, digest in digests.items():
        if digest != code_digest():
            raise InputError(f"the worker at {worker} has other code; {advice}")
