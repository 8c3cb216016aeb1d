"""Earth-fixed trajectories of receivers and transmitters."""
