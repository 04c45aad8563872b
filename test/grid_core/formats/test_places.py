import math

import pytest

from grid_core import InputError, Pose
from grid_core.formats.maps.places_yaml import load_places, save_place


def test_a_new_place_leaves_the_users_text_as_it_is(tmp_path):
    file, text = tmp_path / "places.yaml", "# Mine\nplaces:\n  no: {x: 1, y: 2}  # the door\n"
    file.write_text(text)
    save_place(file, "1e3: #", Pose(3, 4, 0.5))
    assert file.read_text().startswith(text)
    places = load_places(file)
    assert list(places) == ["no", "1e3: #"]
    assert places["no"] == pytest.approx((1, 2, math.nan), nan_ok=True)
    assert list(tmp_path.iterdir()) == [file]


def test_a_moved_place_keeps_a_copy_of_the_old_file(tmp_path):
    file = tmp_path / "places.yaml"
    file.write_text(text := "# Mine\nplaces: {Home: [1, 2], desk: [0, 0, 0]}\n")
    save_place(file, "home", Pose(3, 4, 0.5))
    assert load_places(file) == {"desk": (0, 0, 0), "home": (3, 4, 0.5)}
    assert text in [each.read_text() for each in tmp_path.iterdir()]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version: 2\nplaces: {}", "version"),
        ("places: [home]", "expected `places:`"),
        ("places: {a: [1]}", "place 'a'.*a pose is"),
        ("places: {a: [1, 2, 180]}", "degrees"),
        ("places: {a: [1, 2], A: [2, 1]}", "same name"),
    ],
)
def test_a_bad_file_is_named_and_not_written_over(tmp_path, text, cause):
    (file := tmp_path / "places.yaml").write_text(text)
    with pytest.raises(InputError, match=f"places.yaml.*{cause}"):
        save_place(file, "b", Pose())
    assert file.read_text() == text
