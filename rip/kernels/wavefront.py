"""Error diffusion on a strip of 32 rows at once: each is a lane, three pixels behind the row above.

A *step* decides one pixel in every lane. A *block* is 32 steps, whose tones are a square to transpose.
"""

import numpy as np

from rip.kernels import helper, kernel
from rip.kernels import vector as v
from rip.kernels.diffusing import CENTRE, ERROR_LIMIT, FIELDS, GUIDE, JITTER, LANES, MARGIN, ONE, Rule
from rip.kernels.diffusing import curves, in_units, is_live, reaches, thresholds
from rip.kernels.vector import Vector
from rip.page import Array

SKEW = 3
_LAG = SKEW * (LANES - 1) + 2  # steps from a column's first pixel until its error leaves the strip
_SQUARE = LANES * LANES

# The rows of `marks`, whose columns are steps, counted from one block before the first.
_LIVE = 0  # a bit for each row, from the one above the strip to the second below it
_DOTS = 1  # a bit for each lane
_INKED = 2  # at a block's first step, whether it holds anything but paper


def skewed(screen: Array) -> Array:
    """A square screen as (strips, steps, lanes), which is the order that it is read in."""
    side = len(screen)
    wrapped = np.concatenate([screen[:, -SKEW * LANES :], screen], axis=1)[:, SKEW * LANES :]
    row, pixel = wrapped.strides
    strides = (LANES * row, pixel, row - SKEW * pixel)
    return np.lib.stride_tricks.as_strided(wrapped, (side // LANES, side, LANES), strides).copy()


@kernel
def diffuse_strips(
    tone: Array, top: int, screen: Array, rule: Rule, carry: Array, marks: Array, dots: Array
) -> None:
    """Fill `dots`, which is whole strips from page row `top`.

    `tone` has margins, one more row above and two below. `screen` is `skewed`. `carry` holds the errors
    for the next two rows and `marks` is room to work in: int16 and int64, three rows as wide as `tone`.
    """
    steps = ((dots.shape[1] + _LAG) // LANES + 1) * LANES
    for first in range(0, dots.shape[0], LANES):
        for start in range(-LANES, steps + LANES, LANES):
            _survey(tone, first + 1, start, marks)
        noise = screen[(top + first) // LANES % screen.shape[0]]
        _diffuse_strip(tone, first + 1, noise, rule, carry, marks, steps)
        _unpack(marks, dots, first)


@helper
def _tones(tone: Array, first: int, lane: int, start: int) -> Vector:
    return v.load(tone, (first + lane, MARGIN + start - SKEW * lane), LANES)


@helper
def _survey(tone: Array, first: int, start: int, marks: Array) -> None:
    live, inked = v.splat(0, np.int64, LANES), v.splat(0, np.uint16, LANES)
    for lowest in range(0, 36, 12):  # narrow words first: they are four times as quick
        some = v.splat(0, np.uint16, LANES)
        for bit in range(12):
            tones = _tones(tone, first, min(lowest + bit - 1, LANES + 1), start)
            inked |= tones
            some = v.select(is_live(tones), some | (1 << bit), some)
        live |= v.convert(some, np.int64) << lowest
    v.store(marks, (_LIVE, LANES + start), live)
    marks[_INKED, LANES + start] = v.bits(inked != 0)


@helper
def _live(marks: Array, step: int, down: int, ahead: int) -> Vector:
    """Whether each lane's neighbour is live."""
    return v.mask_of(marks[_LIVE, LANES + step + ahead + SKEW * down] >> 1 + down, LANES)


@helper
def _transpose(room: Array, size: int) -> None:
    """Transpose the 32 rows in the first `size` elements into the next `size`, by five shuffles."""
    for turn in range(5):
        source, target = turn % 2 * size, (turn + 1) % 2 * size
        for at in range(0, size // 2, LANES):
            upper, lower = v.load(room, source + at, LANES), v.load(room, source + size // 2 + at, LANES)
            low, high = v.interleave(upper, lower)
            v.store(room, target + 2 * at, low)
            v.store(room, target + 2 * at + LANES, high)


@helper
def _look_up(rule: Rule, square: Array, at: int, fields: Array) -> None:
    """Each lane's row of the table, as a vector for each field."""
    for lane in range(LANES):
        v.store(fields, lane * FIELDS, v.load(rule.table, (square[at + lane] >> 8, 0), FIELDS))
    _transpose(fields, LANES * FIELDS)


@helper
def _field(rule: Rule, fields: Array, number: int) -> Vector:
    if rule.toned:
        return v.load(fields, (FIELDS + number) * LANES, LANES)
    return v.splat(rule.table[0, number], np.int16, LANES)


@helper
def _share(error: Vector, rule: Rule, fields: Array, marks: Array, step: int, tap: int) -> Vector:
    used, down, ahead = reaches(rule, tap)
    if not used:
        return v.splat(0, np.int16, LANES)
    return v.select(_live(marks, step, down, ahead), v.multiply_high(error, _field(rule, fields, tap)), 0)


@helper
def _row_of_shares(error: Vector, rule: Rule, fields: Array, marks: Array, step: int, tap: int) -> Vector:
    return (
        _share(error, rule, fields, marks, step, tap),
        _share(error, rule, fields, marks, step, tap + 1),
        _share(error, rule, fields, marks, step, tap + 2),
        _share(error, rule, fields, marks, step, tap + 3),
        _share(error, rule, fields, marks, step, tap + 4),
    )


@helper
def _claim(rest: Vector, live: Vector) -> tuple[Vector, Vector]:
    """What a neighbour takes of `rest`, all or nothing, and what is left."""
    return v.select(live, rest, 0), v.select(live, 0, rest)


@helper
def _handed_down(errors: Vector, carry: Array, row: int, step: int) -> Vector:
    """Each lane's errors in the next lane; the first lane's come from the strip above."""
    return v.shift_lanes(v.splat(carry[row, step + _LAG], np.int16, LANES), errors, 31)


@helper
def _diffuse_strip(
    tone: Array, first: int, screen: Array, rule: Rule, carry: Array, marks: Array, steps: int
) -> None:
    square, fields = v.scratch(2048, np.uint16), v.scratch(1024, np.int16)
    zero = v.splat(0, np.int16, LANES)
    # Errors on their way along the lane's own row (a), the next (b) and the one after (c).
    a1 = a2 = b0 = b1 = b2 = b3 = b4 = c0 = c1 = c2 = c3 = c4 = zero
    for start in range(0, steps, LANES):
        if not marks[_INKED, start] | marks[_INKED, start + LANES] | marks[_INKED, start + 2 * LANES]:
            v.store(marks, (_DOTS, LANES + start), v.splat(0, np.int64, LANES))
            v.store(carry, (0, start), zero)
            v.store(carry, (1, start), zero)
            continue
        for lane in range(LANES):
            v.store(square, lane * LANES, _tones(tone, first, lane, start))
        _transpose(square, _SQUARE)
        for step in range(start, start + LANES):
            at = _SQUARE + (step - start) * LANES
            tones, noise = v.load(square, at, LANES), v.load(screen, (step & screen.shape[0] - 1, 0), LANES)
            live, screened = is_live(tones), tones > noise
            value = v.select(live, in_units(tones, noise), 0)
            if rule.toned:
                _look_up(rule, square, at, fields)
                centre, guide = _field(rule, fields, CENTRE), _field(rule, fields, GUIDE)
            else:
                centre, guide = curves(value, rule)
            jitter, begun = _field(rule, fields, JITTER), _live(marks, step, -1, 0)
            threshold = v.select(live, thresholds(centre, jitter, guide, noise, screened, begun), ONE)

            value += _handed_down(b0, carry, 0, step) + a1
            dot = value > threshold
            marks[_DOTS, LANES + step] = v.bits(dot | (screened & ~live))
            error = v.minimum(v.maximum(v.select(dot, value - ONE, value), -ERROR_LIMIT), ERROR_LIMIT)

            second = _share(error, rule, fields, marks, step, 0)
            p0, p1, p2, p3, p4 = _row_of_shares(error, rule, fields, marks, step, 1)
            q0, q1, q2, q3, q4 = _row_of_shares(error, rule, fields, marks, step, 6)
            rest = error - second - (p0 + p1 + p2 + p3 + p4) - (q0 + q1 + q2 + q3 + q4)
            right, rest = _claim(rest, _live(marks, step, 0, 1))
            below, rest = _claim(rest, _live(marks, step, 1, 0))
            below_left, rest = _claim(rest, _live(marks, step, 1, -1))
            below_right, rest = _claim(rest, _live(marks, step, 1, 1))
            if rule.wide:
                below += _handed_down(c0, carry, 1, step)

            a1, a2 = a2 + right, second
            b0, b1, b2, b3, b4 = b1 + p0, b2 + p1 + below_left, b3 + p2 + below, b4 + p3 + below_right, p4
            c0, c1, c2, c3, c4 = c1 + q0, c2 + q1, c3 + q2, c4 + q3, q4
            carry[0, step] = v.lane(b0, LANES - 1)
            carry[1, step] = v.lane(c0, LANES - 1)


@helper
def _unpack(marks: Array, dots: Array, first: int) -> None:
    """From a word a step to a byte a pixel, eight lanes at a time."""
    width = dots.shape[1]
    eights = v.scratch(2176, np.uint8)
    for left in range(0, width, 2048):
        count = min(width - left, 2048)
        for lowest in range(0, LANES, 8):
            for x in range(0, count + SKEW * 8, LANES):
                words = v.load(marks, (_DOTS, LANES + left + x + SKEW * lowest), LANES)
                v.store(eights, x, v.convert(words >> lowest, np.uint8))
            for bit in range(8):
                for x in range(count):
                    dots[first + lowest + bit, left + x] = eights[x + SKEW * bit] & 1 << bit != 0
