"""Design, identification, simulation, replay and scoring. Internal; the public names are in `api`."""
