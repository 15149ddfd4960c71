"""Does linear algebra on sparse rows modulo a prime, and recovers rational rows from it."""
