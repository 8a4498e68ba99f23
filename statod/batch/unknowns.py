"""Which states a batch solves for, and what the prior says about them."""

from typing import NamedTuple

import numpy as np

from statod.errors import InputError
from statod.linalg.arrays import Array
from statod.linalg.cholesky import forward_substitute
from statod.linalg.roots import triangular_root
from statod.model.estimate import Estimate


class Unknowns(NamedTuple):
    """The columns of a batch: the e states that it adjusts, then the c that it considers.

    A change `dx`, (e + c,), in these changes the whole state by `basis @ dx`. As a rule `basis`
    only puts the states in order. Under a singular prior, a state that is exact, or follows
    exactly from others, has no column, and `basis` carries it along.
    """

    estimated: list[int]
    considered: list[int]
    basis: Array  # (n, e + c)
    R_bar: Array  # (e + c, e + c), with R_bar^T R_bar the prior's information


def unknowns_of(prior: Estimate, consider: tuple[str, ...] = ()) -> Unknowns:
    """The unknowns for a prior that may be full, partial, absent or singular."""
    considered = [prior.index(name) for name in consider]
    others = [i for i in range(len(prior.x)) if i not in considered]
    sigma = np.linalg.norm(prior.root, axis=1)
    L = prior.root / np.where(sigma > 0, sigma, 1)[:, None]
    independent = sorted(_independent_rows(L, considered, others))
    estimated = [i for i in others if i in independent or prior.no_prior[i]]
    if not estimated:
        raise InputError(
            "There is nothing to estimate: every state is exact or considered. Give at least "
            "one state a sigma above zero, and leave it out of consider."
        )
    columns = estimated + considered
    places = [columns.index(i) for i in independent]
    basis, R_bar = np.eye(len(L))[:, columns], np.zeros((len(columns), len(columns)))
    if independent:
        inverse = forward_substitute(triangular_root(L[independent]), np.eye(len(places)))
        R_bar[np.ix_(places, places)] = inverse / sigma[independent]
        for i in set(others) - set(estimated):
            weights = np.linalg.lstsq(L[independent].T, L[i], rcond=None)[0]
            basis[i, places] = sigma[i] * weights / sigma[independent]
    return Unknowns(estimated, considered, basis, R_bar)


def _independent_rows(L: Array, *groups: list[int]) -> list[int]:
    """Rows of unit length that span all of `L`, taken from each group in turn, largest first."""
    left, chosen = L.copy(), []
    for group in groups:
        for _ in group:
            lengths = np.linalg.norm(left[group], axis=1)
            if lengths.max() < 1e-10:
                break
            chosen.append(group[int(np.argmax(lengths > 0.3 * lengths.max()))])
            direction = left[chosen[-1]] / np.linalg.norm(left[chosen[-1]])
            for _ in range(2):  # the second pass removes what round-off left behind
                left -= np.outer(left @ direction, direction)
    return chosen
