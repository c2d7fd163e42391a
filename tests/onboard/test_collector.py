"""msgspec's tables of some types crash the garbage collector, but only when it happens to run."""

import os
import subprocess
import sys

PROGRAM = """
import gc
import bus.codec
from config.profile_reader import load_profile
load_profile("lapan-a3")
gc.collect()
"""


def test_the_messages_and_the_profile_survive_a_collection():
    environment = os.environ | {"PYTHONMALLOC": "debug"}  # Stray reads then fail every time.
    assert subprocess.run([sys.executable, "-c", PROGRAM], env=environment).returncode == 0
