"""Plans and sweeps: many solves of one model."""
