"""How fast tables load, and a large bag beside a bare rosbags loop over the same two topics.

The bag has ``JointState`` and commands at 1 kHz, and 100 MB of images a minute. Each reader runs in
a process of its own, in turns. Times are processor seconds without the imports, the best of a few.
"""

import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np
from rosbags.highlevel import AnyReader

from benchmarks.tables import Benchmark
from ddlqg_ros import load_experiment
from testbed.logs.bags import EPOCH, INPUT, OUTPUTS, command, image, joint_state, new_bag
from testbed.logs.savers import SAVERS, motor

benchmark = Benchmark("logs_speed", __doc__)
benchmark.parser.add_argument("--minutes", type=float, nargs="+", help="the bags' lengths")

IMAGE_BYTES = 333_334  # five a second
ROUNDS = 2


def write(path, storage, minutes):
    """Write the bag."""
    random = np.random.default_rng(0)
    pixels = random.integers(256, size=IMAGE_BYTES, dtype=np.uint8)
    with new_bag(path, storage) as add:
        for step in range(round(minutes * 60_000)):
            stamp = EPOCH + step * 10**6
            arrival = stamp + int(random.integers(100_000))
            add("/joint_states", arrival, joint_state(stamp, random.random(2)))
            add("/cmd", arrival + 200_000, command(random.random()))
            if step % 200 == 0:
                add("/camera", arrival + 300_000, image(stamp, pixels))


def bare_loop(path, decode=True):
    """Go over the two topics with rosbags, and keep nothing."""
    with AnyReader([path]) as reader:
        links = [link for link in reader.connections if link.topic != "/camera"]
        for link, _, data in reader.messages(links):
            if decode:
                reader.deserialize(data, link.msgtype)


READERS = {
    "ddlqg": lambda path: load_experiment(path, [INPUT], OUTPUTS),
    "decoding": bare_loop,
    "raw": lambda path: bare_loop(path, decode=False),
}


def read(name, path):
    """Return one reader's seconds, and this process's peak megabytes."""
    start = time.process_time()
    READERS[name](path)
    return time.process_time() - start, peak_megabytes()


def measure(path):
    """Return the seconds and the peak megabytes of each reader."""
    best = {}
    for name in list(READERS) * ROUNDS:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            result = pool.apply(read, (name, path))
        best[name] = min(result, best.get(name, result))
    return best


def peak_megabytes():
    """Return this program's peak memory. ``ru_maxrss`` would include its parent's."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1e3


@benchmark.timing
def bags(minutes=(1, 10)):
    """Each storage, at each length."""
    yield "Bag", "Size", "`load_experiment`", "Memory", "rosbags, decoding", "rosbags, bytes only"
    for storage in ("SQLITE3", "MCAP"):
        for length in minutes:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "bag")
                write(path, storage, length)
                size = sum(file.stat().st_size for file in path.iterdir())
                (ours, memory), (decoding, _), (raw, _) = measure(path).values()
            bag = f"{storage.lower()}, {length:g} min", f"{size / 1e9:.2f} GB"
            yield *bag, f"{ours:.2f} s", f"{memory:.0f} MB", f"{decoding:.2f} s", f"{raw:.2f} s"


def read_table(path, small, suffix):
    """Return the seconds and the megabytes that a file takes, once a small one has been read."""
    names = f"voltage{suffix}", [f"position{suffix}", f"velocity{suffix}"]
    load_experiment(small, *names)
    start, before = time.process_time(), peak_megabytes()
    load_experiment(path, *names)
    return time.process_time() - start, peak_megabytes() - before


@benchmark.timing
def tables(rows=30_000):
    """Each format of tables, at one length and at ten times that."""
    yield "File", f"{rows:,} rows", "Memory", "Ten times as many: time", "Memory"
    for name, (save, suffix) in SAVERS.items():
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, f"{count}{name}") for count in (100, rows, 10 * rows)]
            for path, count in zip(paths, (100, rows, 10 * rows), strict=True):
                save(path, motor(count))
            with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
                short, long = (
                    min(pool.apply(read_table, (path, paths[0], suffix)) for _ in range(ROUNDS))
                    for path in paths[1:]
                )
        growth = (f"× {more / less:.1f}" for less, more in zip(short, long, strict=True))
        yield f"`{name}`", f"{short[0]:.2f} s", f"{short[1]:.0f} MB", *growth


if __name__ == "__main__":
    benchmark.main()
