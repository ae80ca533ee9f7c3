"""The URDF's dynamics, against MuJoCo's."""

import numpy as np
import pytest

from mode_detector.methods.payload import dynamics
from mode_detector.methods.payload.regressors import at_states, tree_of
from support import arms
from support.arms import joint, link, robot


def random_arm(seed):
    """Every kind of joint at skew angles, on a tilted base, with fingers and a camera that branch off."""
    random = np.random.default_rng(seed)

    def three(size=1.0):
        return " ".join(map(str, random.uniform(-size, size, 3)))

    kinds = ["fixed", *random.permutation(["revolute", "prismatic", "fixed", "continuous", "revolute", "prismatic"])]
    joints = [(f"j{k}", f"l{k}", f"l{k + 1}", kind) for k, kind in enumerate([*kinds, "fixed"])]
    joints += [("finger", "l7", "left", "prismatic"), ("pan", "l3", "camera", "revolute")]
    parts = [joint(*each, axis=three(), xyz=three(0.3), rpy=three(3)) for each in joints]
    parts += [link(child, random.uniform(0.5, 3), three(0.1), three(3)) for _, _, child, _ in joints]
    return robot(*random.permutation([link("l0", 0), *parts]))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("branches", [[], ["finger", "pan"]], ids=["locked", "measured"])
def test_the_torques_are_mujocos(seed, branches):
    text, at, random = random_arm(seed), [0.1, -0.2, 0.05], np.random.default_rng(seed)
    chain = arms.plant(text, tip="l8").arm.bodies.names
    arm = arms.plant(text, tip="l8", payload_at=at, joints=[*branches, *chain], gravity=[1, 2, -9]).arm
    states = random.normal(0, 1, (5, 5, len(arm.bodies.names)))
    rows, expected = at_states(arm, states), []
    for mass in (0.0, 1.0):
        model, data = arms.simulator(text, "l8", mass, at)
        model.opt.gravity = arm.gravity
        measured = np.eye(model.nv)[[model.joint(name).id for name in arm.bodies.names]]
        expected.append([measured @ arms.torques(model, data, *state[:3] @ measured) for state in states])
    np.testing.assert_allclose(rows.torques(arm.bodies.inertials), expected[0], atol=1e-8)
    per_kg = np.subtract(expected[1], expected[0])
    np.testing.assert_allclose(rows.per_kg(arm, 0), per_kg, atol=1e-8)
    # The kernel has a shorter way to the same numbers.
    tree, motion, torques = tree_of(arm), dynamics.motion_at_rest(len(measured), arm.gravity), np.zeros(len(measured))
    dynamics.move(tree, *states[0, :3], motion)
    dynamics.point_torques(tree, motion, arm.bodies.tip_body, tuple(arm.centres[0]), torques)
    np.testing.assert_allclose(torques, per_kg[0], atol=1e-8)


def test_a_ceiling_is_the_same_in_the_urdf_and_as_gravity():
    hung, told = arms.plant(arms.urdf(mount=f"{np.pi} 0 0")).arm, arms.plant(gravity=[0, 0, 9.81]).arm
    states = np.random.default_rng(0).normal(0, 1, (5, 5, 4))
    np.testing.assert_allclose(
        *(at_states(arm, states).torques(arm.bodies.inertials) for arm in (hung, told)), atol=1e-9
    )
