"""Tables that people save from spreadsheets."""
