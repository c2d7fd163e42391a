"""The orbit, its frames, and the Sun, Moon, field and ground as seen from it."""
