import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "range_method"
PLANT = """\
dt: 1
outputs: [level]
detector: {method: range, ranges: {low: [0, 1], high: [2, 3]}}
supervisor: {confirm_for: 1}
"""


def test_a_method_from_another_package_designs_and_replays(tmp_path):
    source = shutil.copytree(EXAMPLE, tmp_path / "source")
    install = ["install", "--quiet", "--no-deps", "--target", tmp_path / "site", source]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    (tmp_path / "plant.yaml").write_text(PLANT)
    (tmp_path / "run.csv").write_text("time,level\n0,0.5\n1,0.5\n2,9\n3,2.5\n4,2.5\n")

    def run(*arguments, path):
        command = [sys.executable, "-c", "from mode_detector.cli.main import main; main()", *arguments]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(path), os.environ.get("PYTHONPATH", "")])}
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)

    assert run("design", "plant.yaml", "-o", "design.json", path=tmp_path / "site").returncode == 0
    (replay,) = json.loads(run("replay", "design.json", "run.csv", "--json", path=tmp_path / "site").stdout)[
        "recordings"
    ]
    assert (replay["confirmed"], replay["statuses"]["unknown"]) == ([{"time": 4.0, "mode": "high"}], 1)
    assert "there is no method 'range'" in run("replay", "design.json", "run.csv", path=tmp_path).stderr
