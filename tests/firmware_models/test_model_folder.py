import json
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_models.errors import ModelError
from firmware_models.model_folder import MANIFEST, open_model, save_model
from tests.support.strategies import json_values


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return save_model(tmp_path_factory.mktemp("model"), "impact", {"svm": b"graph"}, {"threshold": 1.5})


@pytest.fixture
def copy(saved, tmp_path):
    return shutil.copytree(saved.path, tmp_path / "copy")


def test_saving_again_replaces_the_model_and_leaves_other_files(saved, copy):
    (copy / "mine.onnx").write_bytes(b"the user's")
    model = save_model(copy, "impact", {"svm": b"other"}, {"threshold": 2})
    assert (model.details, model.graphs) == ({"threshold": 2}, {"svm": b"other"})
    assert model.version != saved.version
    assert len(list(copy.iterdir())) == 3


def test_a_manifest_that_went_through_windows_is_the_same_model(saved, copy):
    (copy / MANIFEST).write_bytes((copy / MANIFEST).read_text().replace("\n", "\r\n").encode("utf-8-sig"))
    assert open_model(copy).version == saved.version


@pytest.mark.parametrize(
    ("pattern", "old", "new", "message"),
    [
        ("*.onnx", b"graph", b"grap", "damaged"),
        (MANIFEST, b"1.5", b"9.5", "damaged or edited"),
        (MANIFEST, b'"format_version": 1', b'"format_version": 2', "upgrade bladewatch"),
        (MANIFEST, b"}", b"", "not a usable manifest"),
    ],
)
def test_a_changed_folder_is_refused(copy, pattern, old, new, message):
    (file,) = copy.glob(pattern)
    file.write_bytes(file.read_bytes().replace(old, new))
    with pytest.raises(ModelError, match=message):
        open_model(copy)


def test_a_model_of_another_kind_or_a_graph_that_is_no_onnx_is_refused(saved):
    with pytest.raises(ModelError, match="one for 'scada' is needed"):
        open_model(saved.path, "scada")
    with pytest.raises(ModelError, match="onnxruntime cannot load"):
        saved.graph("svm")


@given(st.sampled_from(["format_version", "kind", "graphs", "checksum", "threshold"]), json_values, st.binary())
def test_any_manifest_gives_the_model_or_a_refusal(saved, copy, key, value, junk):
    original = json.loads((saved.path / MANIFEST).read_text())
    for content in (json.dumps({**original, key: value}).encode(), json.dumps(value).encode(), junk):
        (copy / MANIFEST).write_bytes(content)
        try:
            assert open_model(copy).version == saved.version
        except ModelError as error:
            assert str(copy) in str(error)
