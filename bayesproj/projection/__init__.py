"""The one cohort-component projector."""
