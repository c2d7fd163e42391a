"""The simulated devices at the wire: ptys, a fake sysfs tree, GPIO lines and an I2C bus.

They share no code and no library with the adapters, so that a mistake cannot cancel.
"""
