"""Arms for tests. Their efforts come from MuJoCo, which shares no code with the package."""

import functools

import mujoco
import numpy as np

from mode_detector.api import Plant, Series, design, identify

DT = 0.01
GRIP = [0.1, 0.0, 0.0]
MODES = {"empty": {"mass": 0}, "light": {"mass": 1}, "heavy": {"mass": 3}}
ROTOR, VISCOUS, COULOMB = np.array([[0.4, 0.4, 0.2, 0.05], [2.0, 2.5, 1.5, 0.3], [1.0, 1.2, 0.8, 0.15]])


def link(name, mass=1.0, centre="0 0 0", rpy="0 0 0"):
    inertia = f'ixx="{0.01 * mass}" iyy="{0.012 * mass}" izz="{0.015 * mass}" ixy="{0.001 * mass}" ixz="0" iyz="0"'
    inertial = f'<inertial><origin xyz="{centre}" rpy="{rpy}"/><mass value="{mass}"/><inertia {inertia}/></inertial>'
    return f'<link name="{name}">{inertial if mass else ""}</link>'


def joint(name, parent, child, kind="revolute", axis="0 1 0", xyz="0 0 0", rpy="0 0 0", effort=80, more=""):
    limit = "" if kind in ("fixed", "continuous") else f'<limit lower="-2" upper="2" effort="{effort}" velocity="3"/>'
    ends = f'<parent link="{parent}"/><child link="{child}"/>'
    pose = f'<origin xyz="{xyz}" rpy="{rpy}"/><axis xyz="{axis}"/>'
    return f'<joint name="{name}" type="{kind}">{ends}{pose}{limit}{more}</joint>'


def robot(*parts):
    return "\n".join(['<robot name="arm">', *parts, "</robot>"])


def urdf(masses=(3.0, 3.0, 2.0, 1.0), mount="0 0 0"):
    """A turret and three joints in a plane, which point straight up at zero."""
    return robot(
        link("world", 0),
        link("base", 0),
        joint("mount", "world", "base", "fixed", rpy=mount),
        joint("turret", "base", "column", "continuous", "0 0 1"),
        link("column", masses[0]),
        joint("shoulder", "column", "upper", xyz="0 0 0.2"),
        link("upper", masses[1], "0 0.02 0.2"),
        joint("elbow", "upper", "fore", xyz="0 0 0.45", effort=50),
        link("fore", masses[2], "0 0 0.2"),
        joint("wrist", "fore", "hand", xyz="0 0 0.4", rpy=f"0 {-np.pi / 2} 0", effort=15),
        link("hand", masses[3], "0.06 0 0"),
    )


REAL = urdf((3.0, 3.3, 1.8, 1.1))  # what the user's URDF is an approximation of


def plant(text=None, modes=None, **keys):
    arm = {"urdf": text or urdf(), "tip": "hand", "payload_at": GRIP} | keys
    return Plant(name="arm", dt=DT, arm=arm, modes=modes or MODES)


def simulator(text, tip="hand", payload=0.0, at=GRIP):
    spec = mujoco.MjSpec.from_string(text)
    spec.compiler.fusestatic = False
    body = spec.body(tip).add_body(name="payload", pos=at)
    body.explicitinertial, body.ipos, body.mass, body.inertia = True, [0, 0, 0], payload, [1e-12 * payload] * 3
    model = spec.compile()
    model.opt.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_CONSTRAINT)
    return model, mujoco.MjData(model)


def torques(model, data, q, dq, ddq, push=(0, 0, 0)):
    data.qpos, data.qvel, data.qacc = q, dq, ddq
    mujoco.mj_inverse(model, data)
    pushed, payload = np.zeros(model.nv), data.body("payload")
    mujoco.mj_applyFT(model, data, np.array(push, float), np.zeros(3), payload.xpos, payload.id, pushed)
    return data.qfrc_inverse - pushed


def waves(times, seed, middle=(0, 0.8, 0.6, 0), size=0.5):
    """Positions, velocities and accelerations: two sines for each joint."""
    random = np.random.default_rng(seed)
    speeds, phases = random.uniform([[0.4], [1.2]], [[1.0], [2.2]], (2, 4)), random.uniform(0, 7, (2, 4))
    angles = times[:, None, None] * speeds + phases
    parts = (np.sin(angles), speeds * np.cos(angles), -(speeds**2) * np.sin(angles))
    q, dq, ddq = (np.multiply(size, part.sum(axis=1)) for part in parts)
    return q + middle, dq, ddq


def record(masses, seconds=3.0, seed=0, text=REAL, at=GRIP, pushes=(), scale=1.0, stiction=0.0, times=None, **motion):
    """Each mass is carried for `seconds`. A push is (start, end, force). `stiction` is a share of COULOMB."""
    times = np.arange(round(len(masses) * seconds / DT)) * DT if times is None else times
    carried = np.take(masses, (times / seconds + 1e-9).astype(int), mode="clip")
    arms = {mass: simulator(text, payload=mass, at=at) for mass in set(masses)}
    q, dq, ddq = waves(times, seed, **motion)
    forces = np.zeros((len(times), 3))
    for start, end, force in pushes:
        forces[(times >= start) & (times < end)] = force
    effort = np.array([torques(*arms[mass], *row) for mass, *row in zip(carried, q, dq, ddq, forces, strict=True)])
    effort += ROTOR * ddq + VISCOUS * dq + COULOMB * np.where(dq, np.sign(dq), stiction) + 0.1
    noise = np.random.default_rng(seed).standard_normal((2, *q.shape))
    Y = np.hstack([q.round(4), dq + 0.002 * noise[0], scale * (effort + COULOMB / 8 * noise[1])])
    names = {mode["mass"]: name for name, mode in MODES.items()}
    labels = np.array([names.get(mass, "other") for mass in carried])
    return Series(f"run{seed}", times, np.zeros((len(times), 0)), Y, labels)


@functools.cache
def empty_run():
    return record([0], 30, seed=100)


@functools.cache
def identified():
    return identify(plant(), empty_run())


@functools.cache
def calibrated_design():
    return design(identified().plant)


def write_table(path, series, fields=("position", "velocity", "effort")):
    """As PlotJuggler exports a JointState."""
    names = plant().wiring.output_names
    kept = [k for k, name in enumerate(names) if name.endswith(fields)]
    rows = zip(series.times, series.Y[:, kept], series.labels, strict=True)
    lines = [",".join([f"{time:.4f}", *(f"{value:.5f}" for value in row), label]) for time, row, label in rows]
    path.write_text("\n".join([",".join(["time", *(names[k] for k in kept), "mode"]), *lines, ""]))
    return path
