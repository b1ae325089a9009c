"""Spares these tests the wait for the disk, which matters to a power cut and not to a kill."""

import os

import pytest


@pytest.fixture(autouse=True)
def no_syncing(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)
