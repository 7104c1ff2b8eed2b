"""Answer modes: how a model's best response becomes what the leader sees."""
