"""The methods that choose links. `registry` lists them; `run` is what each is given."""
