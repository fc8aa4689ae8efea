import pytest

from firmware_models.errors import ModelError
from firmware_models.flap.model import SHIPPED_MODEL, load_flap_model
from firmware_models.model_folder import open_model, save_model


@pytest.mark.parametrize(
    "change",
    [
        lambda details: details.update(features_version=2),
        lambda details: details["forests"].clear(),
        lambda details: details["forests"]["below_rated"]["features"].pop(),
        lambda details: details["forests"]["below_rated"]["features"].__setitem__(0, "colour"),
        lambda details: details["forests"]["below_rated"]["states"].pop(),
        lambda details: details["forests"]["below_rated"]["limits"].pop("wind"),
        lambda details: details["forests"]["below_rated"].update(effect=0),
    ],
)
def test_a_manifest_that_does_not_fit_is_refused(tmp_path, change):
    shipped = open_model(SHIPPED_MODEL)
    change(shipped.details)
    save_model(tmp_path, "flap", shipped.graphs, shipped.details)
    with pytest.raises(ModelError, match=tmp_path.name):
        load_flap_model(tmp_path)
