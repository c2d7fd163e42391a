"""Designs each observation: the attitudes to fly, and the camera's runs along them."""
