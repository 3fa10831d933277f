"""Stored certificates use all of the format, so that no later release can lose a part unnoticed."""

import gzip
import json
from collections import defaultdict
from functools import cache
from pathlib import Path

import attrs
import numpy as np

from verirange import Certificate
from verirange.kernel.claims import Rule, Tree

ROOT = Path(__file__).parents[2]
PATHS = [*ROOT.glob("tests/release/**/*.cert"), *ROOT.glob("proofs/worked/*-*")]
SINCE = {Rule.LOOP: 3}
"""A rule is due once some certificate of its version is stored."""


def parts_of(value):
    if isinstance(value, tuple):
        for item in value:
            yield from parts_of(item)
    elif attrs.has(type(value)):
        yield value
        yield from parts_of(attrs.astuple(value, recurse=False))


@cache
def stored_parts():
    """Each part of each stored certificate, with the version of its file."""
    found = []
    for path in PATHS:
        data = path.read_bytes()
        version = json.loads(gzip.decompress(data) if path.suffix == ".cert" else data)["version"]
        found += [(part, version) for part in parts_of(Certificate.from_bytes(data))]
    return found


def test_every_rule_is_used_by_some_stored_certificate():
    trees = [part for part, _ in stored_parts() if isinstance(part, Tree)]
    used = {code for tree in trees for code in tree.rules.tolist()}
    latest = max(version for _, version in stored_parts())
    due = (rule for rule in Rule if SINCE.get(rule, 1) <= latest)
    assert [rule.name for rule in due if rule not in used] == []


def test_every_field_of_a_stored_version_is_somewhere_neither_empty_nor_zero():
    used = defaultdict(bool)
    for part, version in stored_parts():
        for field in attrs.fields(type(part)):
            if field.metadata.get("stored", True) and field.metadata.get("since", 1) <= version:
                value = getattr(part, field.name)
                filled = value.any() if isinstance(value, np.ndarray) else bool(value)
                used[f"{type(part).__name__}.{field.name}"] |= filled
    assert "Mechanism.hosts" in used
    assert [name for name in used if not used[name]] == []
