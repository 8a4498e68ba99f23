"""CCSDS Orbit Ephemeris Messages."""

import warnings
from collections import Counter
from typing import Any

import numpy as np

from statod.errors import InputError, StatodWarning
from statod.io.ccsds import Message, frame_rotation, parse_message, time_scale
from statod.io.text import FilePath, line_error
from statod.io.tracking import STATE, Tracking
from statod.linalg.arrays import Array, Mask


def _axes(name: str, frame: str, state: Array) -> Array | None:
    """The rotation (3, 3) from a covariance's axes into `frame`, if we have one."""
    if name.upper() in ("RTN", "RSW", "RIC"):
        r, h = state[:3], np.cross(state[:3], state[3:])
        if frame != "GCRF" or not np.linalg.norm(h) > 0:
            return None
        R, W = r / np.linalg.norm(r), h / np.linalg.norm(h)
        return np.column_stack([R, np.cross(W, R), W])
    try:
        own, rotation = frame_rotation(name)
    except InputError:
        return None
    return rotation if own == frame else None


def _covariances(
    message: Message, segment: Any, t: Array, x: Array, skipped: Counter[str]
) -> dict[int, Array]:
    """The covariances of a segment, in SI units, by the row of the state at their epoch."""
    meta, matrices = segment.metadata, segment.data.covariance_matrix
    if not matrices:
        return {}
    lines = message.take("covarianceMatrix", len(matrices))
    times = message.seconds([m.epoch for m in matrices], time_scale(meta.time_system), lines)
    values = np.reshape(segment.data.covariance_matrix_numpy, (-1, 6, 6))
    frame, _ = frame_rotation(meta.ref_frame)
    row_at = {time: k for k, time in enumerate(t.tolist())}
    found = {}
    for matrix, P, time, line in zip(matrices, values, times.tolist(), lines, strict=True):
        if not (np.abs(P) < 1e100).all():
            raise line_error(message.path, line, "the covariance is not finite. Correct it.")
        name = matrix.cov_ref_frame or meta.ref_frame
        if time not in row_at:
            skipped["covariances at an epoch that has no state"] += 1
        elif (axes := _axes(name, frame, x[row_at[time]])) is None:
            skipped[f"covariances on {name} axes"] += 1
        else:
            T = np.kron(np.eye(2), axes)
            found[row_at[time]] = 1e6 * T @ P @ T.T
    return found


def _useable(message: Message, meta: Any, t: Array, line: int) -> Mask:
    """Which states are real. Those outside the useable span may be made up, for interpolation."""
    dates = meta.useable_start_time, meta.useable_stop_time
    start, stop = (
        message.seconds([date], time_scale(meta.time_system), [line])[0] if date else default
        for date, default in zip(dates, (-np.inf, np.inf), strict=True)
    )
    return (start <= t) & (t <= stop)


def _warn_if_cut_off(message: Message, segment: Any, t: Array, line: int) -> None:
    """KVN has no end mark, so only STOP_TIME shows that whole lines are missing."""
    meta = segment.metadata
    (stop,) = message.seconds([meta.stop_time], time_scale(meta.time_system), [line])
    # Producers round STOP_TIME, or give the end that was asked for.
    slack = max(1.0, 0.999 * np.diff(t).max(initial=0.0))
    if stop - t.max() > slack and not segment.data.covariance_matrix:
        warnings.warn(
            f"{message.path}, line {line}: the states end {stop - t.max():.0f} s before STOP_TIME. "
            "Get a new copy if the file is cut off.",
            StatodWarning,
            stacklevel=3,
        )


def parse_oem(path: FilePath, text: str) -> Tracking:
    """States and covariances, from KVN or XML, in the GCRF or the ITRF.

    All segments must share a center and a frame. Accelerations are not read, and states outside
    a segment's useable span are counted.
    """
    message = parse_message(path, text, "Oem")
    skipped: Counter[str] = Counter()
    times, states = [np.empty(0)], [np.empty((0, 6))]
    useable = [np.empty(0, bool)]
    lines: list[int] = []
    names: list[str] = []
    covariances: dict[int, Array] = {}
    origins: list[tuple[str, str]] = []
    for segment in message.segments:
        meta, dates = segment.metadata, list(segment.data.state_vector_epochs)
        (start,), own_lines = message.take("metadata", 1), message.take("stateVector", len(dates))
        try:
            scale, (frame, rotation) = time_scale(meta.time_system), frame_rotation(meta.ref_frame)
            origins.append((frame, meta.center_name.upper()))
            if origins[-1] != origins[0]:
                raise InputError("the frame or the center changes here. Split the file.")
        except InputError as error:
            raise line_error(path, start, error) from None
        if not dates:
            continue
        t = message.seconds(dates, scale, own_lines)
        x = np.atleast_2d(segment.data.state_vector_numpy)[:, :6]
        if (bad := ~(np.abs(x) < 1e50).all(axis=1)).any():
            raise line_error(path, own_lines[bad.argmax()], "the state is not finite. Correct it.")
        x = 1000 * x @ np.kron(np.eye(2), rotation).T
        for row, P in _covariances(message, segment, t, x, skipped).items():
            covariances[len(lines) + row] = P
        if segment is message.segments[-1]:
            _warn_if_cut_off(message, segment, t, own_lines[-1])
        useable.append(_useable(message, meta, t, start))
        times.append(t)
        states.append(x)
        lines += own_lines
        names += [meta.object_name] * len(t)
    covariance = None
    if covariances:
        covariance = np.full((len(lines), 6, 6), np.nan)
        covariance[list(covariances)] = list(covariances.values())
    frame, center = origins[0] if origins else ("GCRF", "EARTH")
    real = np.concatenate(useable)
    if not real.all():
        skipped["states outside USEABLE_START_TIME to USEABLE_STOP_TIME"] = int((~real).sum())
    return Tracking(
        t=np.concatenate(times),
        values=dict(zip(STATE, np.concatenate(states).T, strict=True)),
        epoch=message.epoch,
        path=str(path),
        format="OEM",
        line=lines,
        satellite=names,
        frame=frame,
        center=center,
        covariance=covariance,
        skipped=skipped,
    ).select(real)
