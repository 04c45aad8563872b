"""What a mapper writes while it runs."""

import pytest

from grid_core import InputError, load_grid, save_nav2_map
from grid_mapping._live import LiveMap, MapUpkeepSettings
from support.floors import flat
from support.mapping_drives import TOUR, log_of

LOG = log_of(path=TOUR[:40])


def run(live, file, log=LOG):
    for scan, odometry in log:
        live.mapper.add(scan, odometry)
        live.keep(scan.stamp, str(file))


def names_in(folder):
    return sorted(path.name for path in folder.glob("*.yaml"))


def test_drafts_replace_each_other_and_never_a_map_that_was_asked_for(tmp_path):
    live, file = LiveMap({"autosave_period": 1}), tmp_path / "map.yaml"
    run(live, file, LOG[:20])
    assert names_in(tmp_path) == ["map.yaml"]
    saved, _ = live.save(str(file))
    run(live, file, LOG[20:])
    assert names_in(tmp_path) == ["map.draft.yaml", "map.yaml"]
    assert load_grid(file).same_as(saved)
    assert not load_grid(tmp_path / "map.draft.yaml").same_as(saved)
    live.save(str(file))
    assert not list(tmp_path.glob("*draft*"))


def test_a_draft_leaves_an_earlier_map_and_an_earlier_draft_whole(tmp_path):
    for name in "map.yaml", "map.draft.yaml":
        save_nav2_map(flat(), tmp_path / name)
    run(LiveMap({"autosave_period": 1}), tmp_path / "map.yaml")
    assert names_in(tmp_path) == ["map.draft.old-1.yaml", "map.draft.yaml", "map.yaml"]
    for name in "map.yaml", "map.draft.old-1.yaml":
        assert load_grid(tmp_path / name).same_as(flat())


def test_the_map_that_is_continued_is_never_the_one_saved(tmp_path):
    save_nav2_map(flat(), tmp_path / "old.yaml")
    for name in "old.yaml", "old.yml":  # the second would take its image
        with pytest.raises(InputError, match="is part of the map that is continued"):
            MapUpkeepSettings(start_map=str(tmp_path / "old.yaml")).check(str(tmp_path / name))


def test_rooms_keep_their_names_only_while_the_map_keeps_its_frame(tmp_path):
    file, rooms = str(tmp_path / "map.yaml"), tmp_path / "rooms.yaml"
    first, second = (LiveMap({"rooms_file": str(rooms)}) for _ in range(2))
    for live in first, second:
        run(live, file)
    first.finish(file)
    rooms.write_text(rooms.read_text().replace("name: ''", "name: kitchen", 1))
    first.finish(file)
    assert "kitchen" in rooms.read_text()
    assert "they must be named anew" in second.finish(file)
    assert "kitchen" not in rooms.read_text()
    assert any("kitchen" in each.read_text() for each in tmp_path.glob("rooms.old-*.yaml"))
