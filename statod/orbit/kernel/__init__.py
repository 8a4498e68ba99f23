"""The compiled propagator. Nothing here is public: use `statod.orbit.dynamics`.

`driver` takes steps; `collocation` solves one; `gravity`, `surface` and `perturbations` hold
the forces and their partials; `linearization` turns those into Phi and Q; `interpolation` gives
the outputs inside a step. `lanes` is the number type that they compute with, and `workspace` says
where everything is kept.
"""
