"""Pages are made with less detail. The manual's snippets make them in full."""

import pytest

from verirange.report.proofs import geometry, viewer


@pytest.fixture(autouse=True)
def small_pages(monkeypatch):
    monkeypatch.setattr(viewer, "_DPI", 60)
    monkeypatch.setattr(viewer, "_MOST_TRIANGLES", 6000)
    monkeypatch.setattr(geometry, "_SOLVED", 16)
