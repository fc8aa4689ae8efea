"""Every monitor's loader, against manifests whose checksum holds but whose contents are wrong."""

import copy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.monitors.registry import enabled_monitors
from firmware_models.errors import ModelError
from firmware_models.model_folder import open_model, save_model
from tests.support.unit import make_settings

SECTIONS = {"accelerometer": {"backend": "sim"}, "scada": {"source": "sim"}, "flap": {"source": "sim"}}
WRONG = st.sampled_from([None, True, -1, 0, 1e300, 10**30, "", "text", [], [0], [[]], {}, {"a": 1}])


@pytest.mark.parametrize("section", SECTIONS)
@given(data=st.data())
def test_any_value_in_a_manifest_gives_a_model_or_a_refusal_that_names_the_folder(tmp_path, section, data):
    settings = make_settings(tmp_path, **{section: SECTIONS[section]})
    (monitor,) = enabled_monitors(settings)
    shipped = open_model(monitor.default_model(settings))
    details = holder = copy.deepcopy(shipped.details)
    while True:
        key = data.draw(st.sampled_from(sorted(holder) if isinstance(holder, dict) else range(len(holder))))
        if not (isinstance(holder[key], dict | list) and holder[key] and data.draw(st.integers(0, 4))):
            break
        holder = holder[key]
    holder[key] = data.draw(WRONG)
    saved = save_model(tmp_path / "model", monitor.name, shipped.graphs, details)
    try:
        assert monitor.load_model(settings, saved.path).version == saved.version
    except ModelError as error:
        assert str(saved.path) in str(error)
