"""Tasks for integrate-and-fire circuits. Every period of a trial is simulated, and so is the pause."""
