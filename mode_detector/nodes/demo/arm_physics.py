"""The demo's arm in MuJoCo, its control law and its job. Importable without ROS 2."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mode_detector.base.errors import MissingDependency
from mode_detector.base.resources import resource_path
from mode_detector.plant.parsing.matrices import Array

try:
    import mujoco
except ImportError:
    raise MissingDependency('The arm needs MuJoCo. In the project\'s folder, run: pip install ".[sim]"') from None

FOLDER = resource_path("config") / "demo_arm"
JOINTS = ("turret", "shoulder", "elbow", "wrist")
DT, SUBSTEPS = 0.01, 5
GRIP = (0.14, 0.0, 0.0)  # in the hand's frame, as the plant file has it

# How the real arm differs from its URDF and its plant file.
MASS_ERRORS = {"upper_arm": 1.06, "forearm": 0.95, "hand": 1.08}
TRUE_GRIP = (0.15, 0.005, -0.01)
ROTOR_INERTIA, VISCOUS, COULOMB = (0.3, 0.3, 0.2, 0.05), (1.0, 1.2, 0.8, 0.2), (0.5, 0.6, 0.4, 0.1)
ENCODER, VELOCITY_NOISE, EFFORT_NOISE = 5e-5, 0.002, np.array([0.15, 0.2, 0.12, 0.04])

STIFFNESS, DAMPING = np.array([250.0, 300.0, 200.0, 40.0]), np.array([25.0, 28.0, 16.0, 2.0])

HOME, PICK, PLACE = (0.0, -1.2, 1.7, 0.6), (-0.7, -0.6, 1.3, 0.6), (0.8, -0.8, 1.2, 0.8)
PICKS = (1.0, 3.0, 0.0, 2.0)  # kg in the gripper after each pick: the third fails, and the fourth is not listed
MOVE, DWELL = 1.3, 1.0  # seconds


@dataclass(frozen=True, eq=False)
class Job:
    """The wanted positions, velocities and accelerations (samples x 3 x joints), and the payload at each sample."""

    wanted: Array
    masses: Array


def _job(stops: Sequence[tuple[Any, float, float, float]]) -> Job:
    """From HOME, go to each pose in so many seconds, stay there for so many, and halfway through that take a mass."""
    wanted, masses, start, mass = [], [], np.array(HOME), 0.0
    for pose, move, dwell, new_mass in stops:
        times = np.arange(round((move + dwell) / DT)) * DT
        phase = 2 * np.pi * np.minimum(times / move, 1)
        cycloid = [
            (phase - np.sin(phase)) / (2 * np.pi),
            (1 - np.cos(phase)) / move,
            2 * np.pi * np.sin(phase) / move**2,
        ]
        part = np.transpose(cycloid)[:, :, None] * (pose - start)
        part[:, 0] += start
        wanted.append(part)
        masses.append(np.where(times < move + (dwell - DT) / 2, mass, new_mass))
        start, mass = np.array(pose), new_mass
    return Job(np.concatenate(wanted), np.concatenate(masses))


def pick_and_place() -> Job:
    cycles = [stop for mass in PICKS for stop in ((PICK, MOVE, DWELL, mass), (PLACE, MOVE, DWELL, 0.0))]
    return _job(cycles)


def carries() -> list[slice]:
    """The samples from each pick to its place."""
    stop, grip = round((MOVE + DWELL) / DT), round((MOVE + DWELL / 2) / DT)
    return [slice(2 * k * stop + grip, (2 * k + 1) * stop + grip) for k in range(len(PICKS))]


def calibration_moves() -> Job:
    """A minute in which the empty arm goes all over its workspace."""
    random = np.random.default_rng(0)
    poses = random.uniform([-1.5, -1.6, 0.1, -1.5], [1.5, 0.1, 2.2, 1.5], (24, len(JOINTS)))
    return _job([(pose, move, 0.3, 0.0) for pose, move in zip(poses, np.tile([1.6, 2.2, 2.8], 8), strict=True)])


class _Model:
    """The URDF with a payload whose mass can change."""

    def __init__(self, grip: Sequence[float]) -> None:
        spec = mujoco.MjSpec.from_file(str(FOLDER / "arm.urdf"))
        payload = spec.body("hand").add_body(name="payload", pos=grip)
        payload.explicitinertial, payload.ipos, payload.mass, payload.inertia = True, [0, 0, 0], 1.0, [1e-4] * 3
        spec.compiler.fusestatic = False
        self.model = spec.compile()
        self.model.dof_armature = ROTOR_INERTIA
        self.data = mujoco.MjData(self.model)

    def carry(self, mass: float) -> None:
        if self.model.body("payload").mass[0] != mass:
            self.model.body("payload").mass = mass
            mujoco.mj_setConst(self.model, mujoco.MjData(self.model))


class ControlLaw(_Model):
    """Soft springs around the wanted motion, with its inverse dynamics fed forward. Nothing integrates the error, so
    the arm sags under any weight that it is not told of."""

    def __init__(self) -> None:
        super().__init__(GRIP)

    def effort(self, wanted: Array, position: Array, velocity: Array, mass: float) -> Array:
        self.carry(mass)
        self.data.qpos, self.data.qvel, self.data.qacc = wanted
        mujoco.mj_inverse(self.model, self.data)
        return self.data.qfrc_inverse + STIFFNESS * (wanted[0] - position) + DAMPING * (wanted[1] - velocity)


class RealArm(_Model):
    """Does a job under a controller. `readings` has a row of positions, velocities and efforts for each sample so far,
    and `errors` the distance of the tool from where it should be, in m."""

    def __init__(self, job: Job) -> None:
        super().__init__(TRUE_GRIP)
        for link, factor in MASS_ERRORS.items():
            self.model.body(link).mass *= factor
        self.model.dof_damping, self.model.dof_frictionloss = VISCOUS, COULOMB
        self.model.opt.timestep = DT / SUBSTEPS
        self.job, self.data.qpos = job, job.wanted[0, 0]
        self.readings: list[Array] = []
        self.errors: list[float] = []
        self._random, self._scratch = np.random.default_rng(1), mujoco.MjData(self.model)
        self.carry(0.0)
        mujoco.mj_forward(self.model, self.data)
        self._measure(self.data.qfrc_bias)

    @property
    def row(self) -> int:
        """The present row of the job."""
        return min(len(self.readings), len(self.job.masses)) - 1

    def move(self, effort: Any) -> None:
        """Hold an effort for one sample."""
        self.carry(self.job.masses[self.row])
        self.data.qfrc_applied = effort
        mujoco.mj_step(self.model, self.data, SUBSTEPS)
        self._measure(self.data.qfrc_applied)

    def _measure(self, effort: Array) -> None:
        velocity = self._random.normal(self.data.qvel, VELOCITY_NOISE)
        position = np.round(self.data.qpos / ENCODER) * ENCODER
        self.readings.append(np.array([position, velocity, self._random.normal(effort, EFFORT_NOISE)]))
        self.errors.append(float(np.linalg.norm(self._tool(self.data.qpos) - self._tool(self.job.wanted[self.row, 0]))))

    def _tool(self, position: Array) -> Array:
        self._scratch.qpos = position
        mujoco.mj_kinematics(self.model, self._scratch)
        return np.array(self._scratch.body("payload").xpos)


def run_untold(job: Job) -> RealArm:
    """Return the arm after a job under a controller that always takes it to be empty."""
    arm, law = RealArm(job), ControlLaw()
    for wanted in job.wanted[:-1]:
        position, velocity, _ = arm.readings[-1]
        arm.move(law.effort(wanted, position, velocity, 0.0))
    return arm
