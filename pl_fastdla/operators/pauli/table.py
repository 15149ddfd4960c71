"""Numbers Pauli words in the order of their arrival, in a hash table with open addressing.

A word is a row of 64-bit unsigned integers, called limbs, that hold its X and Z bits. The table is
two arrays. Row k of `storage`, of shape (capacity, limbs), is the word with the number k. The int32
array `buckets`, of shape (2·capacity,), holds those numbers, and −1 where it is empty. The kernels
take `storage` as their argument `words`.

A search starts at the bucket that the word hashes to, and steps on until it meets that word or an
empty bucket, which is linear probing. No word is ever removed, so an empty bucket shows that the
word is absent. Fewer than half of the buckets are full, so a search ends after a few steps on
average. The capacity is a power of two, so a bit mask takes an index modulo the number of buckets.
"""

import numpy as np

from ...runtime.arrays import Array
from ...runtime.jit import inline, kernel


@inline
def locate(words: Array, buckets: Array, probe: Array, i: int) -> int:
    """Return the bucket that holds the number of `probe[i]`, or the empty one where it belongs."""
    # A product with a large odd number mixes each bit into the higher ones, and a shift brings
    # those down again. The constants affect only the speed, since words are compared in full.
    digest = np.uint64(0)
    for k in range(words.shape[1]):
        digest = (digest ^ probe[i, k]) * np.uint64(0x9E3779B97F4A7C15)
        digest ^= digest >> np.uint64(32)
    mask = len(buckets) - 1
    bucket = int(np.int64(digest * np.uint64(0xD6E8FEB86659FD93) >> np.uint64(32))) & mask
    while buckets[bucket] >= 0:
        difference = np.uint64(0)
        for k in range(words.shape[1]):
            difference |= words[buckets[bucket], k] ^ probe[i, k]
        if difference == 0:
            break
        bucket = (bucket + 1) & mask
    return bucket


@inline
def intern(words: Array, buckets: Array, count: int) -> int:
    """Number the word just written at `words[count]`. It is new if its number is `count`."""
    bucket = locate(words, buckets, words, count)
    if buckets[bucket] < 0:
        buckets[bucket] = count
    return buckets[bucket]


@kernel
def _intern_all(words: Array, buckets: Array, count: int, arrivals: Array, numbers: Array) -> int:
    for i in range(len(arrivals)):
        for k in range(words.shape[1]):
            words[count, k] = arrivals[i, k]
        numbers[i] = intern(words, buckets, count)
        count += numbers[i] == count
    return count


@kernel
def _find_all(words: Array, buckets: Array, probes: Array, numbers: Array) -> None:
    for i in range(len(probes)):
        numbers[i] = buckets[locate(words, buckets, probes, i)]


class WordTable:
    """Holds distinct words, numbered from zero.

    A kernel may add to it with `intern` once `reserve` has been called, and must then report the
    new `count`.
    """

    count: int
    storage: Array
    buckets: Array

    def __init__(self, words: Array, capacity: int = 0) -> None:
        self._allocate(1 << int(len(words) + capacity).bit_length(), words.shape[1])
        self.numbers = self.add(words)  # These are the numbers of the initial words.

    @property
    def words(self) -> Array:
        return self.storage[: self.count]

    def bytes_after_reserving(self, extra: int) -> int:
        """Return the peak memory of `reserve(extra)`."""
        capacity = self._capacity(extra)
        moving = len(self.storage) if capacity > len(self.storage) else 0
        # A row takes 8 bytes for each limb, and 4 for each of its two buckets.
        return (capacity + moving) * (8 * self.storage.shape[1] + 8)

    def reserve(self, extra: int) -> None:
        """Grow the table so that `extra` more words fit."""
        capacity = self._capacity(extra)
        if capacity > len(self.storage):
            known = self.words
            self._allocate(capacity, known.shape[1])
            # Adding in batches keeps the temporary array of numbers at 4 MiB.
            for start in range(0, len(known), 1 << 20):
                self.add(known[start : start + (1 << 20)])

    def add(self, words: Array) -> Array:
        """Add the words that are new, and return the number of each of `words`."""
        self.reserve(len(words))
        numbers = np.empty(len(words), np.int32)
        self.count = _intern_all(self.storage, self.buckets, self.count, words, numbers)
        return numbers

    def find(self, words: Array) -> Array:
        """Return the numbers of `words`, or -1 for one that is not in the table."""
        _find_all(self.storage, self.buckets, words, numbers := np.empty(len(words), np.int32))
        return numbers

    def _allocate(self, capacity: int, limbs: int) -> None:
        self.count = 0
        self.storage = np.empty((capacity, limbs), np.uint64)
        self.buckets = np.full(2 * capacity, -1, np.int32)

    def _capacity(self, extra: int) -> int:
        return max(len(self.storage), 1 << int(self.count + extra).bit_length())
