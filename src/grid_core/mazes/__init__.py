"""Cells, their walls, and the lattice that those lie on."""
