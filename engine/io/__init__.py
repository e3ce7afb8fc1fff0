"""Files in, scenario data out; and plans out to files."""
