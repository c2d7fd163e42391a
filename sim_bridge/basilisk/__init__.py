"""The second engine: Basilisk integrates the motion. docs/simulator.md says what stays ours.

Only Basilisk's compiled modules are imported. Its `utilities` can reach for the network.
"""
