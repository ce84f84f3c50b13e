"""Put new sampled motion into a track, with few keys."""

from ..animation import modes
from ..animation.curves.curve import LINEAR, Curve
from ..animation.curves.edit import spliced
from ..animation.track import Track
from ..arrays import Array
from .halfway_keys import with_spins_of
from .plan import Edit, Plan, Promise
from .reducing.one_track import ReduceOptions, reduce


def keyed_over(track: Track, times: Array, values: Array, tolerance: float) -> Plan[Edit]:
    """`track` with channel `values` (channels, n) at `times`. From one frame outside them it plays as before."""
    mode = track.mode
    promise = Promise.within(tolerance, times, modes.orientations(mode, values))
    dense = Track(mode, tuple(Curve.through(times, row, LINEAR) for row in values), track.rest)
    options = ReduceOptions(tolerance, shared_frames=True)
    thinned = yield from reduce(dense, options)
    fitted = (dense if thinned is None else thinned.track).keyed
    if not track.keyed:
        return Edit(track.with_curves(fitted), promise, moves=True)

    guards = times[[0, -1]] + [-1.0, 1.0]
    needed = track.key_times[0] < times[0], track.key_times[-1] > times[-1]
    outside = track.values(guards)
    respelled = modes.respelling_towards(mode, outside, values[:, [0, -1]])
    curves = []
    for channel, (old, new) in enumerate(zip(track.curves, fitted, strict=True)):
        new.interpolation[-1] = LINEAR
        before = Curve.through(guards[:1], outside[channel, :1], LINEAR)
        after = Curve.through(guards[1:], respelled(outside)[channel, 1:], LINEAR)
        middle = new.with_keys_of([before] * bool(needed[0]) + [new] + [after] * bool(needed[1]))
        old = old or Curve.through(times[:1], track.rest[channel : channel + 1])
        curves.append(spliced(old, middle, respelled.sign[channel, 1], respelled.offset[channel, 1]))
    return Edit(with_spins_of(track, track.with_curves(curves)), promise, moves=True)
