"""`auto` for tolling games with periods, or with tolls for each class."""

from .learn import learn_by_period

__all__ = ["learn_by_period"]
