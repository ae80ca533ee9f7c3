"""The parts of the soak: its timetable, its two stand-in processes, and its verdict."""
