"""What the camera truly saw: pointing error, image quality, footprints and coverage."""
