"""Structure constants, the centre, simple ideals and their names, and the loss variance."""
