"""Whether a spacecraft can fly: sizing rules on its profile and orbit, with no simulation."""
