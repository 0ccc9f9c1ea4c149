"""Random words: one xoshiro256++ stream for each sample and purpose, seeded by Threefry.

Threefry-4x64-20 is from Salmon, Moraes, Dror and Shaw (SC11), and xoshiro256++ from Blackman
and Vigna (2021). Both need only adds, shifts and xors, which every SIMD instruction set has.

A key is an array whose first four words are the 256 bits that a seed gives. It may continue with
a list of sample indices. The arguments `first` and `index` are then positions in that list.
"""

from typing import Any, TypeAlias

from fastpurity_kernels.compiler.options import inlined, step
from fastpurity_kernels.simd.lane_types import Array, LaneArray, Mask, Words
from fastpurity_kernels.simd.lanes import from_bits, lane, lane_numbers, splat, to_bits, where
from fastpurity_kernels.simd.memory import gather, rows_from

State: TypeAlias = tuple[Words, Words, Words, Words]
Stream: TypeAlias = Any  # a mutable State, made by `on_stack`

# The purposes of a sample's random numbers. Each purpose has its own stream.
PURITY, SPECTRUM, ROTATION, CENTRE_TRIALS, CORNER_TRIALS, CHAIN, SPIKE_CHAIN = range(7)

KEY_WORDS = 4
# Threefry's constant for the fifth key word, and its rotations: two a round, with a period of 8.
_KEY_PARITY = 0x1BD11BDAA9FC1A22
_ROTATIONS = ((14, 16, 52, 57, 23, 40, 5, 37), (25, 33, 46, 12, 58, 22, 32, 32))


@inlined
def _rotate(word: Words, places: int) -> Words:
    return (word << places) | (word >> (64 - places))


@inlined
def _four_rounds(state: State, keys: tuple[Words, ...], group: int) -> State:
    """Rounds 4 * group - 3 to 4 * group of Threefry, and the key injection that follows."""
    a, b, c, d = state
    places = _ROTATIONS[(group - 1) % 2]
    for i in range(4):
        # Mix the pairs (a, b) and (c, d), and then exchange b and d.
        a, c = a + b, c + d
        d, b = _rotate(b, places[2 * i]) ^ a, _rotate(d, places[2 * i + 1]) ^ c
    return (
        a + keys[group % 5],
        b + keys[(group + 1) % 5],
        c + keys[(group + 2) % 5],
        d + keys[(group + 3) % 5] + group,
    )


@step
def threefry(key: Array, counter: State) -> State:
    """Encrypt the four words of `counter` with Threefry-4x64-20, under `key[:4]`."""
    a, b, c, d = splat(key[0]), splat(key[1]), splat(key[2]), splat(key[3])
    keys = (a, b, c, d, a ^ b ^ c ^ d ^ _KEY_PARITY)
    state = (counter[0] + a, counter[1] + b, counter[2] + c, counter[3] + d)
    state = _four_rounds(_four_rounds(state, keys, 1), keys, 2)
    state = _four_rounds(_four_rounds(state, keys, 3), keys, 4)
    return _four_rounds(state, keys, 5)


@inlined
def _indices(key: Array, first: int) -> Words:
    """The indices of the eight samples from `first` on, taken from the key's list if it has one."""
    if len(key) > KEY_WORDS:
        return to_bits(gather(key, rows_from(KEY_WORDS + first, len(key)), 0))
    return lane_numbers() + first


@inlined
def seed_block(key: Array, first: int, purpose: int) -> State:
    """The starting states for the samples `first` to `first + 7`, one in each lane.

    A sample's counter is (index, purpose, 0, 0).
    """
    return threefry(key, (_indices(key, first), splat(purpose), splat(0), splat(0)))


@inlined
def seed_every_lane(key: Array, index: int, purpose: int) -> State:
    """The starting state that `seed_block` gives to one sample, repeated in every lane."""
    own = splat(lane(_indices(key, index), 0))
    return threefry(key, (own, splat(purpose), splat(0), splat(0)))


@inlined
def seed_sample(key: Array, index: int, purpose: int) -> State:
    """The starting states of eight streams that all serve one large sample.

    The counter of lane i is (index, purpose, i + 1, 0), so none is also that of `seed_block`.
    """
    own = splat(lane(_indices(key, index), 0))
    return threefry(key, (own, splat(purpose), lane_numbers() + 1, splat(0)))


@inlined
def next_word(stream: Stream) -> Words:
    """Advance the stream by one step of xoshiro256++, and return 64 random bits in each lane."""
    a, b, c, d = stream[0], stream[1], stream[2], stream[3]
    stream[0] = a ^ b ^ d
    stream[1] = a ^ b ^ c
    stream[2] = a ^ c ^ (b << 17)
    stream[3] = _rotate(b ^ d, 45)
    return _rotate(a + d, 23) + a


@inlined
def position(stream: Stream) -> State:
    """A copy of the stream's current state."""
    return stream[0], stream[1], stream[2], stream[3]


@inlined
def save_stream(state: Stream, fields: LaneArray) -> None:
    """Save a stream, or a state, as the bits of the real lanes `fields[:4]`."""
    for word in range(4):
        fields[word] = from_bits(state[word])


@inlined
def saved_stream(fields: LaneArray) -> State:
    """The state that `save_stream` saved in `fields`."""
    return to_bits(fields[0]), to_bits(fields[1]), to_bits(fields[2]), to_bits(fields[3])


@inlined
def rewind(stream: Stream, earlier: State, lanes: Mask) -> None:
    """Return the stream to the state `earlier` in the lanes where the mask `lanes` holds.

    This undoes the draws of idle lanes, so that a sample never depends on the others in its block.
    """
    for word in range(4):
        stream[word] = where(lanes, earlier[word], stream[word])
