"""What the demo's command and its launch file share. Importable without ROS 2."""

from mode_detector.base.resources import resource_path
from mode_detector.offline.design.detector import load_plant
from mode_detector.pipeline.design_file import Design
from mode_detector.plant.plant_file import Plant

JOINT = "mode_detector.nodes.demo.joint"
CONTROLLER = "mode_detector.nodes.demo.controller"


def demo_plant() -> Plant:
    return load_plant(resource_path("config") / "demo.yaml")


def demo_design() -> Design:
    """Design the joint's gains, detector and supervisor."""
    from mode_detector.offline.design.assemble import design

    return design(demo_plant(), analyse=False)
