"""Takes the place of MATLAB, so that the worker's side is tested on every system, with no interpreter installed.

It speaks the protocol with the standard library alone. Whatever the scheme, it trains as docs/examples/mine.m does,
with L = 8. STAND_IN in the environment makes it misbehave, and then it locks the database STAND_IN_LOCK while it lives.
"""

import math
import os
import sqlite3
import sys
import time
from array import array
from pathlib import Path

TRAIN, OUTPUT = 3, 5
READY, DONE, PERIODS = 0, -1, 1
REAL, COMPLEX, TEXT, CELL, STRUCT = 0, 1, 3, 4, 5
ELEMENTS = 8
CPU_SECONDS = 0.25


def exchange(scratch, number, reply):
    with (scratch / "replies").open("r+b", buffering=0) as file:
        file.seek(8)
        file.write(array("d", [len(reply), *reply]))
        file.seek(0)
        file.write(array("d", [number]))
    while (order := array("d", (scratch / "orders").read_bytes()))[0] != number:
        time.sleep(0.001)
    return order[2 : 2 + int(order[1])]


def request():
    """All off, and then each element alone."""
    patterns = [row + 1 == column for column in range(ELEMENTS + 1) for row in range(ELEMENTS)]
    return [PERIODS, CELL, 2, 1, 1, REAL, 2, ELEMENTS, ELEMENTS + 1, *patterns, CPU_SECONDS]


def result(answer):
    shape = [int(size) for size in answer[2:5]]
    page, count = math.prod(shape[:2]), math.prod(shape)
    real, imaginary = answer[5 : 5 + count], answer[5 + count :]
    direct = [COMPLEX, 2, *shape[:2], *real[:page], *imaginary[:page]]
    steps = [part[k] - part[k % page] for part in (real, imaginary) for k in range(page, count)]
    names = b"direct cascade"
    fields = [CELL, 2, 1, 2, *direct, COMPLEX, 3, *shape[:2], ELEMENTS, *steps]
    return [DONE, 0, STRUCT, 2, 1, 2, TEXT, 2, 1, len(names), *names, *fields, CPU_SECONDS]


def serve(scratch, fault):
    lock = sqlite3.connect(os.environ["STAND_IN_LOCK"])
    if fault:
        lock.execute("BEGIN EXCLUSIVE")
    with Path(os.environ["STAND_IN_LOCK"]).with_name("starts").open("a") as starts:
        print(scratch, file=starts)
    print("Checking out a licence for", *sys.argv[-3:-1], flush=True)
    if not fault:
        # More than a pipe holds, so the worker has read the greeting when this returns.
        print(" " * (1 << 18), flush=True)
    if fault == "refuses":
        sys.exit("License Manager Error -4")
    if fault == "waits":
        time.sleep(600)
    number, reply = 1, [READY]
    while True:
        order = exchange(scratch, number, reply)
        if order[0] == TRAIN and fault == "exits":
            sys.exit(3)
        if order[0] == TRAIN and fault == "hangs":
            print("thinking", flush=True)
            time.sleep(600)
        number += 1
        reply = request() if order[0] == TRAIN else result(order[2:]) if order[0] == OUTPUT else [READY]


if __name__ == "__main__":
    serve(Path(os.environ["IRS_TESTBED_SCRATCH"]), os.environ.get("STAND_IN"))
