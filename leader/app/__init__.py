"""`watchlearn app`: pages over a folder's files. It decides no price, and keeps no state."""
