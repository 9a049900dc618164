"""Fingerprints of text and arrays."""

import hashlib

import numpy as np


def digest(*parts: str | bytes | np.ndarray) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            # NaN has many bit patterns, and equal data must give equal fingerprints.
            values = np.where(np.isnan(part), np.nan, part).astype("<f8")
            part = str(part.shape).encode() + values.tobytes()
        content = part.encode() if isinstance(part, str) else part
        hashed.update(len(content).to_bytes(8, "little") + content)
    return hashed.hexdigest()[:32]
