"""The cohort-component method in plain float64 NumPy, vectorised over paths.

It shares no code with the package, so it can judge the compiled projector.
"""

import numpy as np


def years_lived(mx, step):
    """Life-table person-years by population age group, for rates shaped (path, sex, age)."""
    infant = mx[..., 0]
    low = infant < 0.107
    width = np.full(mx.shape[-1] - 1, float(step))
    ax = np.full(mx[..., :-1].shape, step / 2)
    width[0] = 1
    ax[..., 0] = np.where(low, [0.053, 0.045] + infant * [2.8, 2.684], [0.35, 0.33])
    if step == 5:
        width[1] = 4
        ax[..., 1] = np.where(low, [1.522, 1.651] - infant * [1.518, 2.816], [1.361, 1.352])
        slope = 0.1 * np.log(mx[..., 5:-1] / mx[..., 3:-3])
        slope = np.concatenate([slope, slope[..., -1:]], axis=-1)
        ax[..., 4:] = np.clip(2.5 - 25 / 12 * (mx[..., 4:-1] - slope), 0.97, 5)
    qx = np.minimum(width * mx[..., :-1] / (1 + (width - ax) * mx[..., :-1]), 1)
    lx = np.ones(mx.shape)
    lx[..., 1:] = np.cumprod(1 - qx, axis=-1)
    lived = np.empty(mx.shape)
    lived[..., :-1] = lx[..., :-1] * (width - (width - ax) * qx)
    lived[..., -1] = lx[..., -1] / mx[..., -1]
    if step == 5:
        lived[..., 1] += lived[..., 0]
        return lived[..., 1:]
    return lived


def project(start, rates_at, *, paths, steps, step, fertility_ages, sex_ratio, per_head=False):
    """`rates_at(t)` gives a step's mortality, fertility and migration, with path as first axis."""
    population = np.empty((paths, steps + 1, *start.shape))
    population[:, 0] = start
    names = "births", "deaths", "net_migration", "emigration_cut", "e0_female", "e0_male"
    flows = {name: np.empty((paths, steps)) for name in names}
    fertile = slice(fertility_ages[0] // step, fertility_ages[-1] // step + 1)
    shares = np.array([1, sex_ratio]) / (1 + sex_ratio)
    for t in range(steps):
        mx, fertility, migrants = rates_at(t)
        before = population[:, t]
        total = before.sum(axis=(1, 2))
        if per_head:
            migrants = migrants * total[:, None, None]
        lived = years_lived(mx, step)
        alive = np.zeros(before.shape)
        alive[..., 1:-1] = before[..., :-2] * lived[..., 1:-1] / lived[..., :-2]
        alive[..., -1] = before[..., -2:].sum(-1) * lived[..., -1] / lived[..., -2:].sum(-1)
        mothers = before[:, 0, fertile] + np.maximum(alive[:, 0] + migrants[:, 0], 0)[:, fertile]
        births = step * (fertility * mothers / 2).sum(-1)
        alive[..., 0] = births[:, None] * shares * lived[..., 0] / step
        moved = np.maximum(migrants, -alive)
        population[:, t + 1] = alive + moved
        flows["births"][:, t] = births
        flows["deaths"][:, t] = total + births - alive.sum(axis=(1, 2))
        flows["net_migration"][:, t] = moved.sum(axis=(1, 2))
        flows["emigration_cut"][:, t] = (moved - migrants).sum(axis=(1, 2))
        flows["e0_female"][:, t], flows["e0_male"][:, t] = lived.sum(-1).T
    return {"population": population, **flows}
