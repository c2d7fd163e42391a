"""Digests that tell whether two results may stand in one table."""

import hashlib
from functools import cache
from pathlib import Path

import msgspec
from msgspec.structs import replace

from ground.campaign.design import Campaign

_PACKAGES = ("bus", "config", "gnc", "ground", "modes", "onboard", "sim_bridge")


@cache
def code_digest() -> str:
    """Of Onboard's own sources, as this process first found them."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for package in _PACKAGES:
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def inputs_digest(campaign: Campaign) -> str:
    """Of all that decides a seed's result. Which seeds are flown is no part of that."""
    scenario = replace(campaign.scenario, seed=0, warnings=())
    inputs = msgspec.json.encode((scenario, replace(campaign.variation, runs=1)), order="sorted")
    return hashlib.sha256(inputs).hexdigest()[:16]
