"""Starts and stops node processes, and keeps trials off the network. Importable without ROS 2."""

import ctypes
import os
import random
import signal
import socket
import subprocess
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import yaml

DETECTOR = "mode_detector.nodes.detector"
SUPERVISOR = "mode_detector.nodes.supervisor"

# Domains whose ports lie outside Linux's ephemeral range, without the low numbers that robots tend to use.
_SPARE_DOMAINS = (*range(60, 101), *range(215, 232))
_WAYS_OUT = ("ROS_DISCOVERY_SERVER", "ROS_STATIC_PEERS", "ROS_SUPER_CLIENT", "ROS_LOCALHOST_ONLY")
_PR_SET_PDEATHSIG = 1


@contextmanager
def private_domain() -> Iterator[int]:
    """Confine ROS 2 in this process and its children to this machine and to a domain that no other trial holds."""
    before = dict(os.environ)
    with socket.socket() as reservation:
        domain = _reserve_domain(reservation)
        confinement = {"ROS_DOMAIN_ID": str(domain), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
        if os.environ.get("ROS_DISTRO") == "humble":
            confinement["ROS_LOCALHOST_ONLY"] = "1"
        for name in _WAYS_OUT:
            os.environ.pop(name, None)
        os.environ.update(confinement)
        try:
            yield domain
        finally:
            for name in (*confinement, *_WAYS_OUT):
                os.environ.pop(name, None)
                if name in before:
                    os.environ[name] = before[name]


def _reserve_domain(reservation: socket.socket) -> int:
    """Hold the TCP twin of a domain's first UDP port: a lock that the system frees however this process ends."""
    for domain in random.SystemRandom().sample(_SPARE_DOMAINS, len(_SPARE_DOMAINS)):
        try:
            reservation.bind(("127.0.0.1", 7400 + 250 * domain))
        except OSError:
            continue
        return domain
    raise OSError(
        f"All {len(_SPARE_DOMAINS)} private ROS 2 domains are in use by other runs. Wait for one of them to end."
    )


def node_command(
    module: str, parameters: Mapping[str, object] | None = None, ros_arguments: Sequence[str] = ()
) -> list[str]:
    """The command that runs `module` with ROS parameters; `ros_arguments` are those that follow --ros-args."""
    command = [sys.executable, "-m", module, "--ros-args"]
    for name, value in (parameters or {}).items():
        plain = os.fspath(value) if isinstance(value, os.PathLike) else value
        # The quotes keep a file called 1.0 or "a: b" a string.
        style = '"' if isinstance(plain, str) else None
        text = yaml.safe_dump(plain, default_style=style, default_flow_style=True, width=sys.maxsize)
        command += ["-p", f"{name}:={text.splitlines()[0]}"]
    return [*command, *ros_arguments]


def start_process(command: Sequence[str], **options: Any) -> subprocess.Popen:
    """Start a child that, on Linux, is told to stop if the thread that started it ends, even by SIGKILL."""
    if sys.platform == "linux":
        prctl = ctypes.CDLL(None).prctl
        options["preexec_fn"] = lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, **options)


def stop_processes(processes: Iterable[subprocess.Popen], patience: float = 10.0) -> None:
    """Ask each process to stop, and kill one that has not after `patience` seconds."""
    running = [process for process in processes if process.poll() is None]
    for process in running:
        process.terminate()
    for process in running:
        try:
            process.wait(patience)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
