"""One folder a page. Each has `layout` and `register`, and `shell` puts them together."""
