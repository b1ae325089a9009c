"""What `hawkesctl init` tells the user to do next."""

import pytest


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("my model", "simulate 'my model.yaml'"),
        ("fig-2", "reproduce fig-2.yaml"),
        ("etas", "fit etas.yaml EVENTS"),
    ],
)
def test_init_names_the_command_that_takes_the_config(cli, name, command):
    assert cli("init", name).out.endswith(f"hawkesctl {command}\n")
