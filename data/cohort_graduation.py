"""Single ages from yearly 5-year groups, following cohorts from one year to the next.

Graduating each year alone blurs a large cohort differently as it crosses each group, and the
differences would all be read as migration. But yearly counts do tell of single cohorts: a group
changes by the cohort that enters it less the one that leaves. So among all tables with the given
group totals, this takes the one whose implied migration is smoothest over age.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from bayesproj.common.arrays import Floats

# Against the roughness of migration: its size, which pins what smoothness leaves open, and the
# distance from the year-by-year graduation, which matters where counts are small and rounded.
_WEIGHT_OF_SIZE = 0.3
_WEIGHT_OF_FIRST_GUESS = 0.03
_WEIGHT_OF_FIRST_GUESS_WHEN_OLD = 1.0
_OLD_AGES = (75, 90)


def graduate_along_cohorts(first_guess: Floats, survival: Floats, newborn: Floats) -> Floats:
    """Improve one sex's `first_guess`, (year, age), keeping its 5-year totals and open group.

    `survival`, (year - 1, age), holds the survival ratio into each age, and `newborn` the births
    of each step.
    """
    years, ages = first_guess.shape
    closed = ages - 1
    guess = first_guess[:, :closed]
    at_end = sparse.kron(sparse.eye(years - 1, years, 1), sparse.eye(closed))
    year_younger = sparse.kron(sparse.eye(years - 1, years), sparse.eye(closed, k=-1))
    from_births = np.zeros((years - 1, closed))
    from_births[:, 0] = survival[:, 0] * newborn

    # The unknowns are ratios to the first guess, and migration is a rate, so all ages count alike.
    per_head = sparse.diags(1 / guess[1:].ravel())
    survivors = sparse.diags(survival[:, :closed].ravel()) @ year_younger
    migration = per_head @ (at_end - survivors) @ sparse.diags(guess.ravel())
    offset = per_head @ from_births.ravel()

    over_age = sparse.kron(sparse.eye(years - 1), np.diff(np.eye(closed), axis=0))
    penalty = over_age.T @ over_age + _WEIGHT_OF_SIZE**2 * sparse.eye(len(offset))
    weights = (_WEIGHT_OF_FIRST_GUESS, _WEIGHT_OF_FIRST_GUESS_WHEN_OLD)
    near_guess = np.tile(np.interp(np.arange(closed), _OLD_AGES, weights) ** 2, years)
    curvature = migration.T @ penalty @ migration + sparse.diags(near_guess)

    in_group = sparse.kron(sparse.eye(years * closed // 5), np.ones((1, 5)))
    shares = sparse.diags(1 / (in_group @ guess.ravel())) @ in_group @ sparse.diags(guess.ravel())
    system = sparse.bmat([[curvature, shares.T], [shares, None]], format="csc")
    wanted = np.concatenate([migration.T @ penalty @ offset + near_guess, np.ones(shares.shape[0])])
    ratios = spsolve(system, wanted)[: guess.size].reshape(guess.shape)
    return np.column_stack([guess * ratios, first_guess[:, closed]])
