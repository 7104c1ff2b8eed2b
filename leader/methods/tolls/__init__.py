"""The default method for tolling games."""
