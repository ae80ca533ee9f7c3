"""The `arm` section and its URDF."""

import numpy as np
import pytest

from mode_detector.api import InputError, Plant, load_plant
from support.arms import MODES, joint, link, plant, robot, urdf

ENTITIES = "".join(f'<!ENTITY e{k} "{f"&e{k - 1};" * 10}">' for k in range(1, 12))
BOMB = f'<!DOCTYPE robot [<!ENTITY e0 "ha">{ENTITIES}]><robot name="&e11;"/>'
XACRO = f"""<robot name="arm" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="mass" default="1"/>
  <xacro:include filename="parts.xacro"/>
  <link name="base"><visual/></link>
  <xacro:hand weight="$(arg mass)"/>
  {joint("wrist", "base", "hand", xyz="0 0 ${2 * 0.2}")}
</robot>"""
PARTS = f"""<robot xmlns:xacro="http://www.ros.org/wiki/xacro"><xacro:macro name="hand" params="weight">
  {link("hand").replace('value="1.0"', 'value="${weight}"')}
</xacro:macro></robot>"""


def one_joint(*more, **keys):
    return robot(link("base", 0), link("hand"), joint("wrist", "base", "hand", **keys), *more)


def test_the_arm_supplies_the_signals_and_the_method():
    arm = plant(topic="/left/joint_states", joints=["wrist", "turret", "elbow", "shoulder"])
    assert (arm.method, arm.inputs, arm.modes, arm.mode_names) == ("payload", (), (), tuple(MODES))
    assert arm.wiring.output_names[::4] == tuple(
        f"/left/joint_states/turret/{f}" for f in ("position", "velocity", "effort")
    )
    assert str(arm.outputs[-1].source) == "/left/joint_states.effort[wrist]"


def test_what_real_urdfs_have_beside_the_dynamics_is_passed_over():
    extras = '<gazebo><sensor:camera/></gazebo><transmission><joint name="wrist"/></transmission><!-- ü -->'
    finger = joint("finger", "hand", "left", "prismatic", more='<mimic joint="other"/>') + link("left", 0.25)
    assert plant(one_joint(extras, finger)).arm.bodies.inertials[:, 0] == [1.25]


def test_two_joints_may_meet_without_a_mass_between_them():
    gimbal = robot(
        link("base", 0), link("ring", 0), link("hand"), joint("a", "base", "ring"), joint("b", "ring", "hand")
    )
    assert plant(gimbal).arm.bodies.names == ("a", "b")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"tip": "hnad"}, "arm.tip: there is no link 'hnad'. Did you mean 'hand'"),
        ({"tip": "base"}, "no measured joint moves 'base'"),
        ({"joints": ["elbo"]}, "no moving joint 'elbo'. Did you mean 'elbow'"),
        ({"urdf": "gone.urdf"}, "arm.urdf: .*gone.urdf"),
        ({"urdf": urdf((3, 3, 0, 1))}, "the link 'fore' has no inertia"),
        ({"urdf": urdf((3, 3, 2, 0))}, "the link 'hand' has no inertia"),
        ({"urdf": urdf((3, 1e200, 2, 1))}, "<mass value> must be 1 usable number"),
        ({"urdf": "package://ur/ur.urdf"}, "is not a path"),
        ({"urdf": BOMB}, "declares the XML entity"),
        ({"urdf": "<robot><link></robot>"}, "not valid XML: mismatched tag: line 1"),
        ({"urdf": "<sdf/>"}, "is not a URDF"),
        ({"urdf": XACRO}, "ends in .xacro"),
        ({"urdf": one_joint(xyz="0 0 0,3")}, "the joint 'wrist': <origin xyz> must be 3 usable numbers"),
        ({"urdf": one_joint(axis="0 0 0")}, "the axis 0 0 0"),
        ({"urdf": one_joint(kind="floating")}, "is floating"),
        ({"urdf": one_joint(kind="revolut")}, "Did you mean 'revolute'"),
        ({"urdf": one_joint(more='<mimic joint="a"/>')}, "mimics another"),
        ({"urdf": one_joint(link("loose"))}, "one root link.*base, loose"),
        ({"urdf": one_joint(link("hand"))}, "two links called 'hand'"),
        ({"urdf": one_joint(joint("again", "base", "hand"))}, "the child of both"),
        ({"urdf": one_joint(joint("tool", "hand", "gripper"))}, "'gripper', which is not a link"),
        ({"urdf": one_joint(link("a"), joint("knot", "a", "a"))}, "'knot' is in a loop"),
        ({"urdf": one_joint().replace('value="1.0"', 'value="-1"')}, "negative mass"),
        ({"payload_at": [0, 1]}, "payload_at: must be three numbers"),
        ({"effort_scale": [1, 0, 1, 1]}, "effort_scale: must not be 0"),
        ({"topic": "joint states"}, "not the name of a topic"),
        ({"xacro_args": {"a": "b"}}, "has no effect"),
        ({"calibration": {"checksum": "a", "joints": {}}}, "must be the arm's joints"),
        ({"modes": {"empty": {}}}, "modes.empty: the key 'mass' is missing"),
        ({"modes": {"empty": {"mass": 0, "A": 1}}}, "modes.empty.A: cannot go with `arm`"),
        ({"modes": {"empty": {"mass": -1}}}, "must be at least 0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_is_named(keys, cause):
    with pytest.raises(InputError, match=cause):
        plant(**keys)


def test_keys_of_the_other_kind_of_plant_are_refused():
    with pytest.raises(InputError, match="outputs: cannot go with `arm`"):
        plant().replace(outputs=["y"])
    with pytest.raises(InputError, match="mass: needs the section `arm`"):
        Plant(dt=0.01, outputs=["y"], modes=MODES)


def xacro_plant(folder, text=XACRO):
    (folder / "arm.xacro").write_text(text)
    (folder / "parts.xacro").write_text(PARTS)
    arm = "{urdf: arm.xacro, tip: hand, xacro_args: {mass: 2.5}}"
    (folder / "plant.yaml").write_text(f"dt: 0.01\narm: {arm}\nmodes: {{empty: {{mass: 0}}}}")
    return folder / "plant.yaml"


def test_xacro_is_expanded_once_and_saved_without_it(tmp_path):
    load_plant(xacro_plant(tmp_path), allow_code=True).save(tmp_path / "saved.yaml")
    (tmp_path / "arm.xacro").unlink()
    bodies = load_plant(tmp_path / "saved.yaml").arm.bodies
    np.testing.assert_allclose([bodies.inertials[0, 0], bodies.placements[0, 2, 3]], [2.5, 0.4])


def test_xacro_does_not_run_unless_allowed(tmp_path):
    path = xacro_plant(tmp_path, XACRO.replace("2 * 0.2", "1 / 0"))
    with pytest.raises(InputError, match="--allow-code"):
        load_plant(path)
    with pytest.raises(InputError, match=r"cannot be expanded.*division by zero"):
        load_plant(path, allow_code=True)
    with pytest.raises(InputError, match="XML entity"):
        load_plant(xacro_plant(tmp_path, BOMB), allow_code=True)
