"""Streams of random numbers, and uniform, exponential and normal variates in lanes.

A stream is eight xoshiro256+ generators, which run side by side in one vector. Four steps of them
fill the 32 lanes. The stream is an array of 64-bit words, with the shape (2, WIDTH):

- Row 0 is the state: the first word of all eight generators, then the second, and so on.
- Row 1 holds the bits of the spare normal variates. Its first word is 0 if there are none.
"""

import hashlib
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from hawkesctl.arrays import Floats
from hawkesctl.jit import compiled, inlined
from hawkesctl.sampling.elementary import BITS_OF_ONE, MANTISSA_BITS, log, sin_pi
from hawkesctl.sampling.lanes import (
    WIDTH,
    Lanes,
    absolute,
    aligned_zeros,
    as_reals,
    as_words,
    load,
    sqrt,
    store,
)
from hawkesctl.sampling.lanes_type import WORD_BYTES, WORDS, Definition, concatenate_vectors

Stream = NDArray[np.uint64]

_STATE_ROW = 0
_SPARE_NORMALS_ROW = 1
_WORDS_PER_GENERATOR = 4
# There are so few that their state stays in registers while they fill the lanes.
GENERATORS = WIDTH // _WORDS_PER_GENERATOR

_DISCARDED_BITS = 64 - MANTISSA_BITS  # The low bits of a word, which are xoshiro256+'s weakest.
_UNUSED_COUNT = WIDTH  # The entry of a pool that says how many of its uniforms are unused.


def new_stream(seed: int, block: int = 0) -> Stream:
    """Returns the stream of one block of a run. Different blocks and seeds are independent."""
    stream = aligned_zeros(2, WIDTH).view(np.uint64)
    key = b"%x,%x" % (seed, block)
    state = hashlib.shake_128(key).digest(WORD_BYTES * WIDTH)
    stream[_STATE_ROW] = np.frombuffer(state, "<u8")
    return stream


def _emit_xoshiro_step(
    builder: ir.IRBuilder, state: list[ir.Value]
) -> tuple[ir.Value, list[ir.Value]]:
    """Emits one step of xoshiro256+ on four vectors of words. Returns its output and new state."""
    s0, s1, s2, s3 = state
    constant = s0.type  # Calling a vector type repeats a number across a vector.
    output = builder.add(s0, s3)
    shifted = builder.shl(s1, constant(17))
    s2 = builder.xor(s2, s0)
    s3 = builder.xor(s3, s1)
    s1 = builder.xor(s1, s2)
    s0 = builder.xor(s0, s3)
    s2 = builder.xor(s2, shifted)
    # This rotates s3 left by 45 bits.
    s3 = builder.or_(builder.shl(s3, constant(45)), builder.lshr(s3, constant(64 - 45)))
    return output, [s0, s1, s2, s3]


@intrinsic
def _random_words(typing_context: Any, stream: types.Array) -> Definition | None:
    """Draws 64 random bits in each lane."""
    if stream.layout != "C":
        return None

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        vector_type = ir.VectorType(ir.IntType(64), GENERATORS)
        data = context.make_array(stream)(context, builder, arguments[0]).data
        vectors = builder.bitcast(data, vector_type.as_pointer())
        addresses = [builder.gep(vectors, [ir.IntType(32)(i)]) for i in range(_WORDS_PER_GENERATOR)]

        state = [builder.load(address, align=WORD_BYTES, typ=vector_type) for address in addresses]
        outputs = []
        for _ in range(WIDTH // GENERATORS):
            output, state = _emit_xoshiro_step(builder, state)
            outputs.append(output)
        for vector, address in zip(state, addresses, strict=True):
            builder.store(vector, address, align=WORD_BYTES)
        return concatenate_vectors(builder, outputs)

    return WORDS(stream), lower


@inlined
def uniform(stream: Stream) -> Lanes:
    """Draws uniformly from the 2^52 points (k + ½) / 2^52, which lie strictly between 0 and 1."""
    mantissa = _random_words(stream) >> _DISCARDED_BITS
    between_one_and_two = as_reals(mantissa | BITS_OF_ONE)
    return between_one_and_two - (1.0 - 2.0**-53)


@inlined
def exponential(stream: Stream) -> Lanes:
    """Draws from the exponential law with mean 1."""
    return 0.0 - log(uniform(stream))


@inlined
def normal(stream: Stream) -> Lanes:
    """Draws from the standard normal law, by Box and Muller's method.

    The method gives two variates, R cos 2φ and R sin 2φ, where R = √(−2 log U) and φ is uniform on
    (−π/2, π/2). The second is kept in the stream for the next call. Both are computed from sin φ
    and cos φ, because the angle 2φ would be outside the range of `sin_pi`.
    """
    if stream[_SPARE_NORMALS_ROW, 0] != 0:
        spare = as_reals(load(stream, _SPARE_NORMALS_ROW))
        stream[_SPARE_NORMALS_ROW, 0] = 0
        return spare

    angle_over_pi = uniform(stream) - 0.5
    sine = sin_pi(angle_over_pi)
    cosine = sin_pi(0.5 - absolute(angle_over_pi))
    diameter = sqrt(-8.0 * log(uniform(stream)))  # 2R
    # The angle is never 0, so neither is this variate, and its bits cannot be taken for "none".
    store(stream, _SPARE_NORMALS_ROW, as_words(diameter * sine * cosine))
    return diameter * (0.5 - sine * sine)


@compiled
def fill_uniform(stream: Stream, out: Floats) -> None:
    """Fills an array with uniforms. Its size must be a multiple of WIDTH."""
    for row in range(out.size // WIDTH):
        store(out, row, uniform(stream))


def new_pool() -> Floats:
    """Returns an empty pool for `next_uniform`: room for WIDTH uniforms, and then a count."""
    return aligned_zeros(WIDTH + 1)


@inlined
def next_uniform(stream: Stream, pool: Floats) -> float:
    """Draws a single uniform from a pool, which it refills from the stream when it is empty."""
    unused = int(pool[_UNUSED_COUNT])
    if unused == 0:
        store(pool, 0, uniform(stream))
        unused = WIDTH
    pool[_UNUSED_COUNT] = unused - 1
    return pool[unused - 1]
