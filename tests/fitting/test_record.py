"""The record of a fit: frozen, and still the dict that released programs read."""

import copy
import json
from dataclasses import replace
from inspect import signature

import pytest

import emtsim
from emtsim.fitting.keywords import Keywords
from tests.fitting.parts import ROUGH, coil, swept

DATA = swept(coil)
RELEASED = {
    *("method", "weights", "exact_dc", "band", "samples", "errors", "worst_frequency"),
    *("load_error", "load_error_frequency", "error", "tol", "met", "passive", "notes"),
}


def test_it_is_plain_data_with_the_released_keys_and_survives_a_file(tmp_path):
    model = emtsim.fit(DATA)
    emtsim.write(model, tmp_path / "model.json")
    assert model.info.keys() == RELEASED | {"data"}
    assert model.info == json.loads(json.dumps(model.info)) == copy.deepcopy(model.info)
    assert model.info == emtsim.read_model(tmp_path / "model.json").info


def test_it_cannot_be_changed_and_the_remedy_works():
    model = emtsim.fit(DATA)
    with pytest.raises(TypeError, match=r"dataclasses\.replace"):
        model.info["met"] = False
    assert replace(model, info={**model.info, "part": "L7"}).info["part"] == "L7"


@ROUGH
@pytest.mark.filterwarnings("ignore:The order search stopped")
@pytest.mark.parametrize(("max_order", "met"), [(2, False), (30, True)])
@pytest.mark.parametrize("options", [{}, {"reduce": "modal"}, {"method": "best"}])
def test_met_says_whether_the_recorded_error_is_within_the_tolerance(options, max_order, met):
    info = emtsim.fit(
        swept(coil, hertz=DATA.frequency[::5]), tol=1e-7, max_order=max_order, **options
    ).info
    assert (info["met"], info["tol"], info["errors"]["norm"] <= 1e-7) == (met, 1e-7, met)


def test_the_overloads_have_every_keyword_of_fit():
    assert signature(emtsim.fit).parameters.keys() == {"data", "delays", *Keywords.__annotations__}
