"""Reads the links and joints of a URDF, and expands xacro."""

import contextlib
import io
import re
import xml.etree.ElementTree as ET
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from xml.parsers import expat

import numpy as np

from mode_detector.base.errors import InputError, MissingDependency, hint
from mode_detector.base.files import read_bytes
from mode_detector.plant.parsing.matrices import Array

MAX_BYTES = 16 << 20
LARGEST = 1e9
JOINT_TYPES = ("revolute", "continuous", "prismatic", "fixed", "floating", "planar")
_DYNAMICS = {"link": ("inertial",), "joint": ("parent", "child", "origin", "axis", "limit", "dynamics", "mimic")}


@dataclass(frozen=True, eq=False)
class Inertial:
    """A link's mass, the pose of its centre in the link's frame, and its inertia about that centre."""

    mass: float
    origin: Array
    inertia: Array


@dataclass(frozen=True, eq=False)
class Joint:
    """`origin` is a 4 x 4 transform in the parent link's frame. `effort` is the limit, or 0 where none is given."""

    name: str
    type: str
    parent: str
    child: str
    origin: Array
    axis: Array
    limits: tuple[float, float]
    effort: float
    damping: float
    friction: float
    mimics: bool


@dataclass(frozen=True, eq=False)
class Robot:
    """The links by name, None for one without inertia, and the joints with each parent before its children."""

    root: str
    links: Mapping[str, Inertial | None]
    joints: tuple[Joint, ...]


def is_text(urdf: str) -> bool:
    """Whether the value of `arm.urdf` is the XML itself, and not a file's name."""
    return urdf.lstrip().startswith("<")


def read_urdf(urdf: str, folder: Path) -> Robot:
    """Read a URDF from its text, or from a file relative to `folder`."""
    if urdf.startswith("package://"):
        raise InputError("is not a path. Give the file's, which `ros2 pkg prefix --share` helps to find.")
    root = _parse(urdf.strip() if is_text(urdf) else read_bytes(folder / urdf, MAX_BYTES))
    if root.tag != "robot":
        raise InputError(f"is not a URDF: its top element is <{root.tag}>, and not <robot>.")
    if any(element.tag.startswith("xacro:") for element in root.iter()):
        raise InputError("has xacro elements. Give the file a name that ends in .xacro, so that it is expanded.")
    links = {name: _inertial(name, link) for name, link in _by_name(root, "link").items()}
    joints = [_joint(name, joint, links) for name, joint in _by_name(root, "joint").items()]
    return _as_tree(links, joints)


def expand_xacro(path: Path, arguments: Mapping[str, str], *, allow_code: bool) -> str:
    """Return the URDF that a xacro file makes, without the elements that have no part in the dynamics."""
    _parse(read_bytes(path, MAX_BYTES))
    if not allow_code:
        raise InputError(
            "is xacro, and expanding it can run code. If you trust it, pass --allow-code to `identify` or `design` "
            "(allow_code=True to load_plant in Python). What they save needs no such flag."
        )
    try:
        import xacro
    except ImportError:
        raise MissingDependency("needs the package xacro. Run: pip install xacro") from None
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            text = xacro.process_file(str(path), mappings=dict(arguments)).toxml()
    except Exception as error:  # the file's own expressions may raise anything
        advice = " Give it under `xacro_args`." if "Undefined substitution argument" in str(error) else ""
        raise InputError(f"cannot be expanded: {' '.join(str(error).split()).rstrip('.')}.{advice}") from None
    lines = []
    for element in _parse(text):
        if element.tag in _DYNAMICS:
            element[:] = [part for part in element if part.tag in _DYNAMICS[element.tag]]
            lines.append(re.sub(r">\s+<", "><", ET.tostring(element, encoding="unicode").strip()))
    return "\n".join(["<robot>", *lines, "</robot>", ""])


def _parse(content: str | bytes) -> ET.Element:
    def refuse_entity(name: str, *_: object) -> None:
        raise InputError(f"declares the XML entity '{name}'. Entities can fill the memory, and a URDF needs none.")

    # Without namespace processing, since ROS accepts the undeclared prefixes that Gazebo's elements often have.
    builder, parser = ET.TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(content.lstrip(), True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"is not valid XML: {error}.") from None
    return builder.close()


def _by_name(root: ET.Element, tag: str) -> dict[str, ET.Element]:
    found: dict[str, ET.Element] = {}
    for element in root.findall(tag):
        if not (name := element.get("name")):
            raise InputError(f"has a {tag} without a name.")
        if found.setdefault(name, element) is not element:
            raise InputError(f"has two {tag}s called '{name}'.")
    return found


def _numbers(owner: str, parent: ET.Element, tag: str, attribute: str, default: str = "0") -> Array:
    """Return as many numbers as `default` has."""
    element = parent.find(tag)
    text, count = default if element is None else element.get(attribute, default), len(default.split())
    largest = np.inf if tag == "limit" else LARGEST  # a huge limit is a common way to say that there is none
    with contextlib.suppress(ValueError):
        if (
            len(values := np.array([float(word) for word in text.split()])) == count
            and (np.abs(values) < largest).all()
        ):
            return values
    raise InputError(f"{owner}: <{tag} {attribute}> must be {count} usable number{'s' * (count > 1)}, not '{text}'.")


def _origin(owner: str, parent: ET.Element) -> Array:
    transform = np.eye(4)
    for axis, angle in enumerate(_numbers(owner, parent, "origin", "rpy", "0 0 0")):  # about the fixed x, y and z
        turn, plane = np.eye(4), [(axis + 1) % 3, (axis + 2) % 3]
        turn[np.ix_(plane, plane)] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
        transform = turn @ transform
    transform[:3, 3] = _numbers(owner, parent, "origin", "xyz", "0 0 0")
    return transform


def _inertial(name: str, link: ET.Element) -> Inertial | None:
    if (element := link.find("inertial")) is None:
        return None
    owner = f"the link '{name}'"
    (mass,) = _numbers(owner, element, "mass", "value")
    if mass < 0:
        raise InputError(f"{owner} has a negative mass.")
    keys = ["i" + "".join(sorted(row + column)) for row in "xyz" for column in "xyz"]
    inertia = np.reshape([_numbers(owner, element, "inertia", key) for key in keys], (3, 3))
    return Inertial(mass, _origin(owner, element), inertia) if mass else None


def _joint(name: str, element: ET.Element, links: Mapping[str, object]) -> Joint:
    owner, kind = f"the joint '{name}'", element.get("type", "")
    if kind not in JOINT_TYPES:
        raise InputError(f"{owner} has the type '{kind}'.{hint(kind, JOINT_TYPES)}")
    parent, child = ("" if (end := element.find(tag)) is None else end.get("link", "") for tag in ("parent", "child"))
    for role, link in (("parent", parent), ("child", child)):
        if link not in links:
            raise InputError(f"{owner} has the {role} '{link}', which is not a link.{hint(link, links)}")
    lower, upper, effort = (float(_numbers(owner, element, "limit", key)[0]) for key in ("lower", "upper", "effort"))
    damping, friction = (float(_numbers(owner, element, "dynamics", key)[0]) for key in ("damping", "friction"))
    axis = _numbers(owner, element, "axis", "xyz", "1 0 0")
    limits = (-np.pi, np.pi) if kind == "continuous" else (lower, upper)
    mimics = element.find("mimic") is not None
    return Joint(name, kind, parent, child, _origin(owner, element), axis, limits, effort, damping, friction, mimics)


def _as_tree(links: Mapping[str, Inertial | None], joints: list[Joint]) -> Robot:
    above: dict[str, Joint] = {}
    below: dict[str, list[Joint]] = {name: [] for name in links}
    for joint in joints:
        if (other := above.setdefault(joint.child, joint)) is not joint:
            raise InputError(f"the link '{joint.child}' is the child of both '{other.name}' and '{joint.name}'.")
        below[joint.parent].append(joint)
    roots = [name for name in links if name not in above]
    if len(roots) != 1:
        raise InputError(f"must have one root link, which is no joint's child, but has {', '.join(roots) or 'none'}.")
    ordered = list(below[roots[0]])
    for joint in ordered:
        ordered += below[joint.child]
    if len(ordered) < len(joints):
        raise InputError(f"the joint '{next(joint for joint in joints if joint not in ordered).name}' is in a loop.")
    return Robot(roots[0], links, tuple(ordered))
