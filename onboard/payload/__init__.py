"""The camera, and the account of each picture that it is asked for."""
