"""What every algorithm shares: grids, observations and estimates; checks, memory and threads."""
