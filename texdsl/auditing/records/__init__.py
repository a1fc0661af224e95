"""What an audit works on: the phantoms, and the values that a program gave for them."""
