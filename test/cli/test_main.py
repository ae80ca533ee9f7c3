import contextlib
import io

import pytest

from mode_detector.cli.main import main


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path):
    plant = tmp_path / "plant.yaml"
    plant.write_text("{dt: 1, outputs: [y], modes: {負荷: {A: 0.5, C: 1, Q: 1, R: 1}}}", encoding="utf-8")
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    with contextlib.redirect_stdout(terminal), pytest.raises(SystemExit, match="0"):
        main(["simulate", str(plant), "-o", str(tmp_path / "run.csv")])
    assert terminal.buffer.getvalue().endswith(rb"with the modes \u8ca0\u8377" + b"\n")
    assert "負荷" in (tmp_path / "run.csv").read_text(encoding="utf-8")
