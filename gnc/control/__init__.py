"""Feedback laws for wheels and coils."""
