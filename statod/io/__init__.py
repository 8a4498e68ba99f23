"""Case files and the file formats of tracking data."""
