"""Tables of sales or flows, from their rows to rounds. `table.py` is the way in."""
