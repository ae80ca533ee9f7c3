# Sourced by the other scripts. `prepare_venv [EXTRAS]` changes to the repository's root and makes .venv ready and
# active there: an editable install with its messages, on the sourced ROS 2 if there is one, else on PyPI's builds.
# Set PYTHON to choose the interpreter.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
unset PYTHONDONTWRITEBYTECODE         # every node that a test starts would compile its imports again
unset _ROS_WHEELS_BOOTSTRAP_COMPLETE  # left by another environment's ROS 2 builds, it would hide this one's libraries

fail() {
  echo "error: $*" >&2
  exit 1
}

ros_is_sourced() {
  [[ -n ${ROS_DISTRO:-} && -n ${AMENT_PREFIX_PATH:-} ]]
}

find_python() {
  local candidate probe='import sys; sys.exit(not (3, 10) <= sys.version_info[:2] <= (3, 13))'
  if ros_is_sourced; then probe="import rclpy; $probe"; fi
  for candidate in ${PYTHON:-python3 /usr/bin/python3 python3.13 python3.12 python3.11 python3.10}; do
    if "$candidate" -c "$probe" 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  if ros_is_sourced; then fail "no Python 3.10 to 3.13 imports the sourced ROS 2 $ROS_DISTRO. Set PYTHON to its one."; fi
  fail "Python 3.10 to 3.13 is needed. Install one, or set PYTHON to its path."
}

# A virtual environment cannot be moved, nor serve two ROS 2 installations.
create_venv() {
  local python options=() purpose="$root ${PYTHON:-} ${ROS_DISTRO:-PyPI}"
  if [[ -f .venv/purpose && $(<.venv/purpose) == "$purpose" && -x .venv/bin/python ]]; then return; fi
  if [[ -f .venv/purpose ]]; then options+=(--clear); fi
  if ros_is_sourced; then options+=(--system-site-packages); fi
  python=$(find_python) || exit 1
  "$python" -m venv "${options[@]}" .venv || fail "could not make .venv. On Ubuntu: sudo apt install python3-venv"
  echo "$purpose" >.venv/purpose
}

install_package() {
  local extras=$1 beside=()
  if ros_is_sourced; then
    # The system's packages stay visible: its old coverage breaks numba, and its extensions need its numpy's ABI.
    beside+=("coverage>=7.6.1")
    if python -c 'import numpy, sys; sys.exit(numpy.__version__ >= "2")' 2>/dev/null; then beside+=("numpy<2"); fi
  else
    # One test generates a stand-in for ros2_control's service.
    if [[ $extras == *test* && $(uname -sm) == "Linux x86_64" ]]; then beside+=(--requirement cmake/generators.txt); fi
    extras="ros${extras:+,$extras}"
  fi
  echo "Installing into .venv and building the messages. This takes a few minutes, once." >&2
  python -m pip install --quiet --no-compile --editable ".${extras:+[$extras]}" "${beside[@]}" ||
    fail "pip could not install the package; its reason is above."
  # On all cores, unlike pip. A few packages ship templates that are not Python, which is no fault.
  python -m compileall -qq -j 0 -x '/tests?/' .venv/lib mode_detector || true
}

prepare_venv() {
  local extras=${1:-} stamp fingerprint
  cd "$root" || exit 1
  create_venv
  export VIRTUAL_ENV="$root/.venv" PATH="$root/.venv/bin:$PATH"
  stamp=".venv/installed-${extras:-base}"
  fingerprint=$(cat pyproject.toml setup.py CMakeLists.txt cmake/* msg/* srv/* | cksum)
  if [[ -f $stamp && $(<"$stamp") == "$fingerprint" ]] && python -m mode_detector.nodes.process.availability 2>/dev/null; then
    return
  fi
  install_package "$extras"
  python -m mode_detector.nodes.process.availability || fail "the nodes cannot run yet. The offline tools are in .venv/bin."
  echo "$fingerprint" >"$stamp"
}
