"""The core beside scipy, from arrays to arrays."""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from rotation_tools import core

from .measuring import print_table, seconds

COUNT = 10**6


def run(_data: Path, repeat: int) -> None:
    generator = np.random.default_rng(0)
    triples, fractions = generator.uniform(-np.pi, np.pi, (COUNT, 3)), generator.random(COUNT)
    ours, others = core.random_rotations(COUNT, rng=1), core.random_rotations(COUNT, rng=2)
    theirs, their_others = ours[:, [1, 2, 3, 0]].copy(), others[:, [1, 2, 3, 0]].copy()

    def scipy_pairs() -> object:
        start = Rotation.from_quat(theirs)
        turn = (Rotation.from_quat(their_others) * start.inv()).as_rotvec()
        return (Rotation.from_rotvec(fractions[:, None] * turn) * start).as_quat()

    jobs = {
        "Euler to quaternion": (
            lambda: core.quaternion_from_euler(triples),
            lambda: Rotation.from_euler("xyz", triples).as_quat(),
        ),
        "quaternion to Euler": (
            lambda: core.euler_from_quaternion(ours),
            lambda: Rotation.from_quat(theirs).as_euler("xyz"),
        ),
        "exp": (lambda: core.exp(triples), lambda: Rotation.from_rotvec(triples).as_quat()),
        "log": (lambda: core.log(ours), lambda: Rotation.from_quat(theirs).as_rotvec()),
        "slerp, a pair each": (lambda: core.interpolate(ours, others, fractions), scipy_pairs),
        "slerp, one pair": (
            lambda: core.interpolate(ours[0], ours[1], fractions),
            lambda: Slerp([0, 1], Rotation.from_quat(theirs[:2]))(fractions).as_quat(),
        ),
    }
    rows = []
    for name, contenders in jobs.items():
        mine, peer = np.min([[seconds(each) for each in contenders] for _ in range(repeat)], axis=0) * 1e9 / COUNT
        rows.append([name, f"{mine:.0f} ns", f"{peer:.0f} ns", f"{peer / mine:.1f}×"])
    print_table(f"The core, on {COUNT:,} rotations", ("job", "ours", "scipy", "ratio"), rows)
