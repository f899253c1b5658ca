"""Timing ourselves and the peers, for speed.py."""

import shutil
import subprocess
import sys
import time

import numpy as np


def best(function, runs=5):
    times = []
    for _ in range(runs):
        start = time.process_time()
        result = function()
        times.append(time.process_time() - start)
    return min(times), result


def agree(ours, theirs, tolerance):
    np.testing.assert_allclose(theirs, ours, rtol=tolerance)


def fastest(peers, ours, tolerance=1e-5):
    for _, theirs in peers.values():
        agree(ours, theirs, tolerance)
    name = min(peers, key=lambda peer: peers[peer][0])
    return name, peers[name][0]


def in_a_new_process(*arguments):
    output = subprocess.check_output([sys.executable, sys.argv[0], *arguments], text=True)
    return tuple(map(float, output.split()[-2:]))


def survreg(frame, fits, loops):
    """Return R's seconds and total nll for `fits`, an R list of fits of the data `d`."""
    script = f"""
        library(survival); d <- read.csv(file("stdin"))
        timed <- function() system.time(for (i in 1:{loops}) fits <<- {fits})
        seconds <- min(replicate(5, sum(timed()[1:2]))) / {loops}
        cat(seconds, format(-sum(sapply(fits, function(fit) fit$loglik[2])), digits = 15))
    """
    command, table = ["Rscript", "-e", script], frame.to_csv(index=False)
    output = subprocess.check_output(command, input=table, text=True)
    return {"survreg": tuple(map(float, output.split()))}


def has_survreg():
    probe = ["Rscript", "-e", "library(survival)"]
    if shutil.which("Rscript") and subprocess.run(probe, capture_output=True).returncode == 0:
        return True
    print("R with the package survival is not installed, so survreg is skipped.")
    return False
