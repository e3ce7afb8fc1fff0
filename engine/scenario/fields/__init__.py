"""What a scenario holds beside its parameters, and the mistakes made in stating them."""
