"""Damage files at random, and check that reading them ends soon, with records or a GeowindError.

python tests/support/fuzz_readers.py SECONDS [FIRST_SEED]
"""

import logging
import re
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import numpy as np

import geowind

import layouts
from samples import SAMPLES

WORDS = [
    *("", " ", '"', "'", ",", ";", "\t", "|", "\n", "\r", "#", "\0", "\x1a", "\ufeff", "é", "İ", "٣", "²"),
    *("−", "{", "<", "(" * 50),
    *("NaN", "inf", "-inf", "1e400", "1e30", "-0", "9" * 30, "24:00", "99:99", "0000", "-1", "0.5", "60", "13", "Z"),
    *("+25:00", "EST", "UTC+99", "2021-02-30", "9999-12-31", "0001-01-01", "01/02/03", "VRB", "N", "(0 m/s)"),
    *("time", "date", "hour", "year", "minute", "speed", "station", "height_m", "lon", "lat", "name", "u", "v", "kind"),
]  # fmt: skip
OPTIONS = [
    {}, {}, {"units": "m/s"}, {"timezone": "America/Toronto"}, {"timezone": -3.5}, {"day_first": True},
    {"scale": 0.1}, {"keep_first": True}, {"columns": {"time": "date"}}, {"columns": {"hour": "time"}},
    {"columns": {"height": "lat"}}, {"quantiles": "pspline", "calms": "drop"},
]  # fmt: skip
SLOWEST = 5  # seconds of CPU


def damaged(rng, text):
    """Replace, repeat or remove a few words of a text, and sometimes cut it short."""
    parts = re.split(r"([,;\t|\n :])", text)
    for _ in range(rng.integers(1, 5)):
        reach = rng.choice([40, 200, 10**6])  # so that the header is damaged most often
        place = int(rng.integers(min(len(parts), reach)))
        other = int(rng.integers(len(parts)))
        word = WORDS[rng.integers(len(WORDS))]
        changes = ([word], [parts[place], word], [""], [parts[other]], parts[other : other + 30])
        parts[place : place + 1] = changes[rng.integers(len(changes))]
    text = "".join(parts)
    return text[: rng.integers(len(text) + 1)] if rng.random() < 0.15 else text


def attempt(seed, folder):
    """Damage one file, and say whether it was read or refused. Any other exception is a fault."""
    rng = np.random.default_rng(seed)
    if rng.random() < 0.5:
        text, options, _ = layouts.written_record(rng, layouts.record(rng).iloc[::10])
    else:
        text, _, options = list(SAMPLES.values())[rng.integers(len(SAMPLES))]
    path = Path(folder, "fuzzed.csv")
    path.write_bytes(damaged(rng, text).encode())
    try:
        geowind.summarise_stations(path, min_hours=0, **options | OPTIONS[rng.integers(len(OPTIONS))])
    except geowind.GeowindError:
        return "refused"
    return "read"


if __name__ == "__main__":
    logging.disable()
    warnings.simplefilter("ignore")
    first = seed = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    failures = 0
    slowest = 0
    with tempfile.TemporaryDirectory() as scratch:
        attempt(0, scratch)  # so that importing is not timed
        while time.process_time() < float(sys.argv[1]):
            start = time.process_time()
            try:
                attempt(seed, scratch)
            except Exception:
                failures += 1
                print(f"seed {seed}:", *traceback.format_exc().splitlines()[-6:], sep="\n", flush=True)
            slowest = max(slowest, time.process_time() - start)
            seed += 1
    print(f"{seed - first} files, {failures} other exceptions; the slowest took {slowest:.2f} s")
    sys.exit(failures > 0 or slowest > SLOWEST)
