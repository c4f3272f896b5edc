"""Game theory on sampled payoffs. It knows no market."""
