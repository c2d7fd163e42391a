"""The second engine: Basilisk integrates the motion. It can bring its own devices too.

docs/simulator.md and docs/basilisk-devices.md say what stays ours.
Only Basilisk's compiled modules are imported. Its `utilities` can reach for the network.
"""
