"""The picture's names and arguments."""

import matplotlib
import pytest
from maps import box, layer, plan
from matplotlib import font_manager

import evac_sink
from evac_sink import InputError


@pytest.mark.filterwarnings("error")
def test_names_get_a_font_that_has_them_or_one_warning(monkeypatch, caplog, tmp_path):
    own = [f for f in font_manager.fontManager.ttflist if f.fname.startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    # Of matplotlib's own fonts, one has the first name, though not the usual one, and none the second.
    result = plan(sites=layer([(50, 0), (600, 300)], name=["の", "避難所"]), shelters=2)
    caplog.clear()
    result.save(evac_sink.Outputs(plot=str(tmp_path / "map.png")))
    assert [r.getMessage() for r in caplog.records] == [
        'No installed font has all the letters of "避難所", so the picture shows boxes.'
    ]
    assert [text.get_text() for text in result.plot().texts] == ["の", "□□□"]


def test_existing_shelters_do_not_hide_the_caught():
    old = layer([(x, 0) for x in range(100, 600, 100)])
    result = plan(existing=old, hazard=layer([box(0, 0, 2000)]), hazard_time="1min")
    assert [text.get_text() for text in result.plot().texts] == ["1"]
    assert len(result.plot(theme="districts").texts) == 6


def test_scenarios_go_by_name_or_position_and_others_are_refused():
    result = plan()
    assert result.plot(scenario=1).get_title("left").startswith("Evacuation in day")
    for wrong in ("nite", 2):
        with pytest.raises(InputError, match="There is no scenario"):
            result.plot(scenario=wrong)
        with pytest.raises(InputError, match="There is no scenario"):
            result.arrival_curve(wrong)
    with pytest.raises(InputError, match='There is no map "3"'):
        result.to_html(theme=3)
