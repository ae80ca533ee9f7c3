import sys

from mode_detector.nodes.executables import detector_node

sys.exit(detector_node())
