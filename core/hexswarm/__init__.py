"""Fill an area with holes with a swarm of drones, on a hexagonal lattice, without GPS."""
