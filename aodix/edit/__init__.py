"""Changes projects safely: wires, instances, paths and versions."""
