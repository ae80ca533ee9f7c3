"""An edit to anything that is compiled into a kernel must keep numba from loading the old kernel."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mode_detector

KEY = """
from mode_detector.detection.jit.cache_key import cache_key
from mode_detector.methods.parity.kernel import advance
print(cache_key(advance))
"""


@pytest.mark.parametrize(
    ("file", "old", "new", "changes"),
    [
        ("detection/windows.py", "count += 1", "count += 2", True),
        ("detection/jit/linear_algebra.py", "total = 0.0", "total = 1.0", True),
        ("detection/estimate.py", "= range(len(STATUSES))", "= range(1, 6)", True),
        ("methods/parity/design.py", "TRIALS = ", "TRIALS = 1", False),
    ],
)
def test_the_key_follows_helpers_and_constants_in_any_folder(tmp_path, file, old, new, changes):
    def key():
        return subprocess.run([sys.executable, "-Bc", KEY], cwd=tmp_path, capture_output=True, check=True).stdout

    copy = tmp_path / "mode_detector"
    shutil.copytree(Path(mode_detector.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__", "*.so"))
    before, text = key(), (copy / file).read_text()
    assert old in text
    (copy / file).write_text(text.replace(old, new))
    assert (key() != before) == changes
