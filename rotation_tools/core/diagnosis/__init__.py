"""What can be wrong with a track: locks, flips and spins, detours and pops."""
