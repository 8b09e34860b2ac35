"""Ends Snakemake and its jobs if `scdmk run` is killed, so that nothing holds the folder."""

import os
import signal
import threading
import time
from contextlib import suppress

import psutil

_LOOK_EVERY = 0.2  # seconds
_CANCELLING = 60  # seconds for Snakemake to cancel its jobs on a cluster


def end_with_parent(parent: int, remote: bool) -> None:
    """`parent` is the process of `scdmk run`."""
    threading.Thread(target=_watch, args=(parent, remote), daemon=True).start()


def _watch(parent: int, remote: bool) -> None:
    while os.getppid() == parent:
        time.sleep(_LOOK_EVERY)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # nobody reads that pipe now
    if remote:
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(_CANCELLING)
    # Every job renames its results into place, so none needs time to tidy up.
    for job in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            job.kill()
    os._exit(1)
