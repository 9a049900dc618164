"""Fits kept on disk by data, settings and code. Any fault in the cache means a refit."""

from contextlib import suppress
from functools import cache, partial
from pathlib import Path

from bayesproj.common.atomic import write_together
from bayesproj.common.cache_folder import cache_folder
from bayesproj.common.digest import digest
from bayesproj.common.errors import InputError
from bayesproj.common.netcdf import read_groups, write_groups
from bayesproj.component import Component
from bayesproj.demography.history import History
from bayesproj.forecasting.recipe import is_built_in
from bayesproj.inference.evidence import Estimate
from bayesproj.inference.sampler import Sampler


def fit_or_recall(component: Component, history: History, sampler: Sampler) -> Estimate:
    if not _can_be_keyed(component):
        return component.fit(history, sampler)
    key = digest(
        code_fingerprint(),
        history.fingerprint,
        component.model_dump_json(),
        sampler.model_dump_json(),
    )
    path = cache_folder() / "fits" / f"{key}.nc"
    with suppress(Exception):  # HDF5 raises many kinds of error for a damaged file
        return Estimate.from_groups(read_groups(path), "fit")
    estimate = component.fit(history, sampler)
    with suppress(OSError, InputError):
        write_together(path.parent, {path.name: partial(write_groups, estimate.to_groups("fit"))})
    return estimate


def _can_be_keyed(component: Component) -> bool:
    """We cannot tell when the user's own code or files change."""
    return is_built_in(component) and not any(isinstance(v, Path) for _, v in component.walk())


@cache
def code_fingerprint() -> str:
    package = Path(__file__).parent.parent
    unrelated = {"cli", "report", "evaluation", "fiscal", "sources"}
    files = [
        p for p in sorted(package.rglob("*.py")) if p.relative_to(package).parts[0] not in unrelated
    ]
    return digest(*(path.read_bytes() for path in files))
