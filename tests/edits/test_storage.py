import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from inpaint_cli import InpaintError
from inpaint_cli.edits.areas import Area, Rect
from inpaint_cli.edits.steps import Action, Edits, Step
from inpaint_cli.edits.storage import EditFiles, EditWriter

SHAPE = (20, 29)
#: As version 1 is written. It must open for ever.
VERSION_1 = """{"version": 1, "width": 29, "height": 20, "detect": true, "sensitivity": 0.7,
"steps": [
{"action":"fill","method":"edge","seed":3,"window":[0,0,20,20],"avoid":[9,9,1],"area":[2,3,4,3,3,4]},
{"action":"keep","area":[3,5,8]}
],
"undone": [
{"action":"mark","area":[15,1,2]}
]}
"""


@pytest.fixture
def stored(tmp_path):
    files = EditFiles(str(tmp_path / "a.jpg"))
    Path(files.paths[0]).write_text(VERSION_1)
    edits = files.read(SHAPE)
    Path(files.paths[0]).unlink()
    (writer := EditWriter(files, SHAPE)).read()
    writer.write(edits, Rect(3, 2, 13, 4))
    return files


def mask_in(path):
    return np.array(Image.open(path).convert("L")) > 0


def test_version_1_is_read_and_written_back_with_ordinary_masks(stored):
    assert [Path(path).name for path in stored.paths] == [
        "a.jpg.json",
        "a.jpg_mask.png",
        "a.jpg_keep.png",
    ]
    assert Path(stored.paths[0]).read_text() == VERSION_1
    painted, kept = np.zeros((2, *SHAPE), bool)
    painted[2, 3:7] = painted[3, 3:5] = kept[3, 5:13] = True
    assert np.array_equal(mask_in(stored.paths[1]), painted)
    assert np.array_equal(mask_in(stored.paths[2]), kept)
    edits = stored.read(SHAPE)
    assert (len(edits.steps), len(edits.undone), edits.sensitivity) == (2, 1, 0.7)


def test_the_masks_have_the_last_word(stored):
    painted = mask_in(stored.paths[1])
    painted[2, 3], painted[10, 10], painted[3, 12] = False, True, True
    Image.fromarray(painted).convert("RGB").save(stored.paths[1])
    actions = stored.read(SHAPE).actions()
    assert actions[2, 3:5].tolist() == [Action.CLEAR, Action.FILL]
    assert actions[3, 11:13].tolist() == [Action.KEEP, Action.MARK]
    assert actions[10, 10] == Action.MARK

    writer = EditWriter(stored, SHAPE)
    writer.write(writer.read())
    assert np.array_equal(stored.read(SHAPE).actions(), actions)
    Path(stored.paths[0]).unlink()
    assert stored.read(SHAPE).actions()[2, 4] == Action.MARK


def test_the_last_step_counts():
    row = Area.of(np.ones((1, 4), bool))
    steps = (Step(Action.MARK, row), Step(Action.KEEP, Area(np.array([[0, 1, 2]]))))
    assert Edits((1, 4), steps).actions(Rect(1, 0, 4, 1)).tolist() == [[1, 1, 2]]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 2}, "upgrade"),
        ({"width": 30}, "are for 30×20"),
        ({"sensitivity": "high"}, "damaged"),
        ({"steps": [{"action": "smudge", "area": []}]}, "damaged"),
        ({"steps": [{"action": "keep", "area": [3, 25, 8]}]}, "out of range"),
        ({"steps": [{"action": "keep", "area": [3, 5, 2, 1, 5, 2]}]}, "out of order"),
        ({"steps": [7]}, "damaged"),
    ],
)
def test_bad_edits_are_refused_by_name(stored, change, words):
    Path(stored.paths[0]).write_text(json.dumps(json.loads(VERSION_1) | change))
    with pytest.raises(InpaintError, match=words) as refusal:
        stored.read(SHAPE)
    assert stored.paths[0] in str(refusal.value)
