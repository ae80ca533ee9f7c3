import sys

from mode_detector.nodes.executables import supervisor_node

sys.exit(supervisor_node())
