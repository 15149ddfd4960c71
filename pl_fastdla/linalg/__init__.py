"""Does linear algebra on sparse rows, in floating point and modulo primes."""
