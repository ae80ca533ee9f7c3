"""With an empty cache the node says that it compiles. After `mode-detector compile` it has no need to."""

import signal

from mode_detector.nodes.process.children import DETECTOR
from support.live import write_design


def test_compile_spares_the_node_its_first_compilation(ros, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    design = write_design(tmp_path, detector={"method": "algebraic"})
    node = ros.start_node(DETECTOR, design_file=design)
    ros.wait_for_log(node, "Compiling the algebraic detector")
    assert "Loaded" not in node.log
    node.stop(signal.SIGTERM)

    command = ros.start_cli("compile", design, design)
    assert ros.wait_for_exit(command) == 0
    first, second = command.log.splitlines()
    assert first.startswith(f"{design}: compiled in ")
    assert second == f"{design}: is already in the cache."

    node = ros.start_node(DETECTOR, design_file=design)
    ros.wait_for_log(node, "Loaded")
    assert "Compiling" not in node.log
