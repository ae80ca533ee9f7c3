"""The parts of the soak: its programme, its two stand-in processes, and its verdict."""
