import json

import bpy
import pytest
from support import SHARED, apart, everything, frames, load, play_local

from rotation_tools import api

FILES = sorted(path.name for path in (SHARED / "data").glob("*") if path.suffix not in (".md", ".bin")) or ["Fox.glb"]


@pytest.mark.parametrize("name", FILES)
def test_every_tool_on_every_file(name):
    load(name)
    items, scene = everything(), bpy.context.scene
    last = max([action.frame_range[1] for action in bpy.data.actions], default=1)
    times = frames(1, last)[:: max(int(last) // 60, 1)]
    assert api.average(items).spread >= 0
    # The limit on how far each step may move what the one before it left; None where moving is its job.
    for tool, limit in [
        (api.inspect, 0),
        (lambda targets: api.convert(targets, "ZXY"), 0.1),
        (api.fix_gimbal, None),
        (lambda targets: api.convert(targets, "QUATERNION"), 0.1),
        (api.rebake, None),
        (lambda targets: api.smooth(targets, remove_pops=True), None),
        (api.reduce, 0.5),
        (lambda targets: api.convert(targets, "BEST_EULER"), 0.1),
    ]:
        before = play_local(items, times)
        report = tool(items)
        json.dumps(report.to_dict(), allow_nan=False)
        for item, target in zip(items, report.targets, strict=True):
            # The robot has locked curves on one foot, and the backflip's mesh is an override that is not editable.
            may_skip = item.id_data.library or target.label in ("RobotArmature > Foot.L", "Mannequin")
            assert may_skip or target.status != "skipped", target.messages
        claimed = max(target.max_change_deg for target in report.targets)
        assert apart(play_local(items, times), before) <= (claimed if limit is None else limit) + 1e-3, report.tool
    assert scene == bpy.context.scene
