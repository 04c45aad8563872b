"""The managed node, its parameters and its process."""
