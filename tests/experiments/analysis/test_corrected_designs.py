"""Designs that once came out wrong. Release 0.1.0 wrote the store, and nothing else ever may."""

import shutil
from pathlib import Path

import pytest

from conventions import ModelError, load_results, sensitivity
from library import QueueSystem


def screen(store, servers=(1, 6)):
    options = {"method": "morris", "samples": 5, "until": 2, "workers": 0, "store": store}
    return sensitivity(
        QueueSystem(interarrival=1, service=1), {"servers": servers, "service": (1, 2)}, **options
    )


def test_a_morris_store_of_the_first_release_asks_for_a_new_folder(project):
    shutil.copytree(Path(__file__).with_name("morris_of_first_release"), "old")
    with pytest.raises(ModelError, match=r"has been corrected.*Use a new folder") as refusal:
        screen("old")
    assert "undo" not in str(refusal.value)
    assert len(load_results("old").rows) == 15


def test_a_range_that_the_user_changed_is_still_theirs_to_undo(project):
    screen("new")
    with pytest.raises(ModelError, match="undo the change"):
        screen("new", servers=(2, 7))
