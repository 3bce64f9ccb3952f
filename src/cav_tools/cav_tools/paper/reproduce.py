"""Runs the experiments and draws the figures, on all cores."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

from tqdm import tqdm

from cav_tools.machine import cores
from cav_tools.paper.claims import Claim
from cav_tools.paper.report import PARTS, write_page, write_part
from cav_tools.paper.study import Scope, Study


def reproduce(folder: Path, scope: Scope) -> tuple[str, list[Claim]]:
    """Fill the folder. Returns the page's headline, and the claims."""
    study, others = Study(scope), set(multiprocessing.active_children())
    jobs = study.jobs()
    # Half a minute between bars where they go to a log.
    progress = tqdm(total=len(jobs) + len(PARTS), unit="run", leave=False, mininterval=0.1 if os.isatty(2) else 30)
    with ProcessPoolExecutor(min(cores(), 16), multiprocessing.get_context("spawn"), _follow_parent) as pool, progress:
        try:
            running = {pool.submit(job.run): job for job in jobs}
            for future in as_completed(running):
                study.results[running[future]] = future.result()
                progress.update()
            progress.set_postfix_str("drawing")
            parts = [pool.submit(write_part, folder, study, part) for part in PARTS]
            for _ in as_completed(parts):
                progress.update()
            return write_page(folder, study, [part.result() for part in parts])
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:  # or the pool would finish all its work
                worker.terminate()
            raise


def _follow_parent() -> None:
    """Ctrl-C is the parent's business, and a worker ends with it however it ends."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
