"""Earth orbits: time, frames, forces, stations and sensors."""
