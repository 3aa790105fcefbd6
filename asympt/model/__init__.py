"""What a user describes: the particle, the cell and the fields."""
